// Fills a memory. Keys are transposed, so that threads which take a key each read neighbouring addresses.
//
//   keys_values  [keys, key | value]
//   new_biases   [keys]
//   keys         [quads, keys] of 4 halves
//   values       [keys, quads] of 4 halves
//   biases       [keys]
//
// Workgroups: (quads / 8, keys / 8).
//#include lib/halves

struct Params { keys: u32, quads: u32 }

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage> keys_values: array<vec4f>;
@group(0) @binding(2) var<storage> new_biases: array<f32>;
@group(0) @binding(3) var<storage, read_write> keys: array<Halves>;
@group(0) @binding(4) var<storage, read_write> values: array<Halves>;
@group(0) @binding(5) var<storage, read_write> biases: array<f32>;

@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3u) {
  let quad = id.x;
  let key = id.y;
  if (quad >= params.quads || key >= params.keys) { return; }
  keys[quad * params.keys + key] = to_halves(keys_values[2u * key * params.quads + quad]);
  values[key * params.quads + quad] = to_halves(keys_values[(2u * key + 1u) * params.quads + quad]);
  if (quad == 0u) { biases[key] = new_biases[key]; }
}
