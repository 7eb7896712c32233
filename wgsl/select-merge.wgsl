// The second half of select: joins a row's block summaries into its best tokens and their log-probabilities.
//
//   summaries  [scored, blocks, top_k + 1]; see lib/ranking.wgsl for these and the other buffers
//   result     [scored, top_k tokens | their log-probabilities | the probe's]
//
// Workgroups: (scored).
//#include lib/ranking

@group(0) @binding(4) var<storage> summaries: array<Candidate>;
@group(0) @binding(5) var<storage, read_write> result: array<f32>;

fn candidate(index: u32) -> Candidate {
  return summaries[summary_start(index / params.top_k) + index % params.top_k];
}

fn log_total_weight(most: f32) -> f32 {
  var total = 0.0;
  for (var block = 0u; block < params.blocks; block++) {
    let start = summary_start(block);
    total += weight_of(logit_of(summaries[start].rank), most) * bitcast<f32>(summaries[start + params.top_k].token);
  }
  return log(total);
}

fn log_probability(logit: f32, most: f32, log_total: f32) -> f32 {
  return select(logit - most - log_total, LOWEST, logit <= LOWEST);
}

@compute @workgroup_size(64)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
  enter_row(group.x, thread);
  let start = group.x * (2u * params.top_k + 1u);

  var best = BEFORE_ALL;
  var most = 0.0;
  var log_total = 0.0;
  for (var place = 0u; place < params.top_k; place++) {
    best = next_best(place, best, 0u, params.blocks * params.top_k, thread);
    if (thread == 0u) {
      if (place == 0u) {
        most = logit_of(best.rank);
        log_total = log_total_weight(most);
      }
      result[start + place] = f32(best.token);
      result[start + params.top_k + place] = log_probability(logit_of(best.rank), most, log_total);
    }
  }
  if (thread == 0u) {
    let probe = ruled_logit(pass_rows[params.first_scored + group.x].probe);
    result[start + 2u * params.top_k] = log_probability(probe, most, log_total);
  }
}
