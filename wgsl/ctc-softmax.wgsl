// CTC decoding, step 1 of 2: the symbols' probabilities, from the integer sketcher's logits. A thread takes a frame.
//
//   logits         [frames, symbols] in 2^-10
//   probabilities  [frames, symbols]
//
// Workgroups: (frames / 32).
//#include lib/softmax

struct Params { frames: u32, symbols: u32 }

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage> logits: array<i32>;
@group(0) @binding(2) var<storage, read_write> probabilities: array<f32>;

fn logit_at(cell: u32) -> f32 {
  return f32(logits[cell]) / 1024.0;
}

@compute @workgroup_size(32)
fn main(@builtin(global_invocation_id) id: vec3u) {
  if (id.x >= params.frames) { return; }
  let first = id.x * params.symbols;
  let end = first + params.symbols;
  var most = LOWEST;
  for (var cell = first; cell < end; cell++) { most = max(most, logit_at(cell)); }
  var total = 0.0;
  for (var cell = first; cell < end; cell++) { total += weight_of(logit_at(cell), most); }
  for (var cell = first; cell < end; cell++) { probabilities[cell] = weight_of(logit_at(cell), most) / total; }
}
