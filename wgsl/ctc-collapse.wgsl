// CTC decoding, step 2 of 2: cuts each run of sure blanks to its first frame. Each thread counts the frames kept before
// its own, which is its place, so nothing is shared.
//
//   probabilities  [frames, symbols], the blank first
//   result         [frames, frame | symbols]: the frames kept, then a row of -1 and zeros for each one dropped
//
// Workgroups: (frames / 64).

struct Params { frames: u32, symbols: u32, sure_blank: f32 }

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage> probabilities: array<f32>;
@group(0) @binding(2) var<storage, read_write> result: array<f32>;

fn is_kept(frame: u32) -> bool {
  let cell = frame * params.symbols;
  return frame == 0u || min(probabilities[cell], probabilities[cell - params.symbols]) <= params.sure_blank;
}

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
  let frame = id.x;
  if (frame >= params.frames) { return; }
  var before = 0u;
  for (var other = 0u; other < frame; other++) { before += u32(is_kept(other)); }
  let kept = is_kept(frame);
  let first = select(params.frames - 1u - (frame - before), before, kept) * (params.symbols + 1u);
  result[first] = select(-1.0, f32(frame), kept);
  for (var symbol = 0u; symbol < params.symbols; symbol++) {
    result[first + 1u + symbol] = select(0.0, probabilities[frame * params.symbols + symbol], kept);
  }
}
