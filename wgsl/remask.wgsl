// Confidence remasking, in place, so that the next step of denoising needs no readback. A canvas row takes the token that
// the row before it predicted if that was confident enough, and is masked otherwise.
//
//   choices    as select-merge.wgsl left them
//   least      [rows]: the log-probability that keeps a row unmasked. Above 0, the row is left as it is.
//   pass_rows  the pass
//
// Workgroups: (rows / 64).
//#include lib/pass

// As Kind in src/ops/follow-up.ts.
const SURE = 1u;
const UNSURE = 2u;
const MASKED = 3u;

struct Params { rows: u32, first_scored: u32, top_k: u32, mask_token: u32, sure_from: f32 }

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage> choices: array<f32>;
@group(0) @binding(2) var<storage> least: array<f32>;
@group(0) @binding(3) var<storage, read_write> pass_rows: array<PassRow>;

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
  let row = id.x;
  if (row <= params.first_scored || row >= params.rows || least[row] > 0.0) { return; }
  let first = (row - 1u - params.first_scored) * (2u * params.top_k + 1u);
  let log_probability = choices[first + params.top_k];
  let is_masked = log_probability < least[row];
  pass_rows[row].token = select(u32(choices[first]), params.mask_token, is_masked);
  pass_rows[row].kind = select(select(UNSURE, SURE, log_probability >= params.sure_from), MASKED, is_masked);
}
