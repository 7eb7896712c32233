// Softmax over short rows, such as CTC's symbols, a thread to each.
//
//   logits, result  [rows, width]
//
// Workgroups: (rows / 32).
//#include lib/softmax

struct Params { rows: u32, width: u32 }

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage> logits: array<f32>;
@group(0) @binding(2) var<storage, read_write> result: array<f32>;

@compute @workgroup_size(32)
fn main(@builtin(global_invocation_id) id: vec3u) {
  if (id.x >= params.rows) { return; }
  let first = id.x * params.width;
  let end = first + params.width;
  var most = LOWEST;
  for (var cell = first; cell < end; cell++) { most = max(most, logits[cell]); }
  var total = 0.0;
  for (var cell = first; cell < end; cell++) { total += weight_of(logits[cell], most); }
  for (var cell = first; cell < end; cell++) { result[cell] = weight_of(logits[cell], most) / total; }
}
