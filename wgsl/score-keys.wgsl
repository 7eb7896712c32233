// Phrase attention: each key's greatest product with any query. Both are small integers, so floats hold the sums exactly.
//
//   queries  [rows, width], rounded here to -127...127
//   keys     [count, width], a byte each, raised by KEY_ZERO
//   scores   [count]
//
// Workgroups: (count / 64).

struct Params { rows: u32, count: u32 }

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage> queries: array<vec4f>;
@group(0) @binding(2) var<storage> keys: array<u32>;
@group(0) @binding(3) var<storage, read_write> scores: array<i32>;

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
  if (id.x >= params.count) { return; }
  var most = -1e30;
  // Four queries at a time, so that a key is read a quarter as often. Those past the last repeat it.
  for (var first = 0u; first < params.rows; first += 4u) {
    let starts = min(first + vec4u(0u, 1u, 2u, 3u), vec4u(params.rows - 1u)) * QUADS;
    var sums = vec4f();
    for (var quad = 0u; quad < QUADS; quad++) {
      let bytes = (vec4u(keys[id.x * QUADS + quad]) >> vec4u(0u, 8u, 16u, 24u)) & vec4u(255u);
      let at = starts + quad;
      sums += (vec4f(bytes) - f32(KEY_ZERO)) * mat4x4f(levels(at.x), levels(at.y), levels(at.z), levels(at.w));
    }
    most = max(most, max(max(sums.x, sums.y), max(sums.z, sums.w)));
  }
  scores[id.x] = i32(most);
}

fn levels(quad: u32) -> vec4f {
  return clamp(floor(queries[quad] + 0.5), vec4f(-127.0), vec4f(127.0));
}
