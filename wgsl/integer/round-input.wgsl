// Rounds the encoder's output to INT8 by static scales. This is the sketcher's last float before its logits.
//
//   x       [rows, width]
//   scales  [width]
//   levels  [rows, width], four to a word
//
// Workgroups: (quads / 64, rows).
//#include integer/lib

struct Params { quads: u32 }

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage> x: array<vec4f>;
@group(0) @binding(2) var<storage> scales: array<vec4f>;
@group(0) @binding(3) var<storage, read_write> levels: array<u32>;

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
  if (id.x >= params.quads) { return; }
  let cell = id.y * params.quads + id.x;
  // One correctly rounded product, with nothing that a driver could fuse it with.
  levels[cell] = packed_levels(vec4i(round(clamp(x[cell] * scales[id.x], vec4f(-127.0), vec4f(127.0)))));
}
