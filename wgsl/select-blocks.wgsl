// The first half of select: applies the logit rules to a block of BLOCK tokens, and summarises it.
//
//   summaries  [scored, blocks, top_k + 1]; see lib/ranking.wgsl for these and the other buffers
//
// Workgroups: (blocks, scored).
//#include lib/ranking

@group(0) @binding(4) var<storage, read_write> summaries: array<Candidate>;

var<workgroup> thread_totals: array<f32, 64>;

fn candidate(token: u32) -> Candidate {
  return Candidate(rank_of(ruled_logit(token)), token);
}

@compute @workgroup_size(64)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
  enter_row(group.y, thread);
  let first = group.x * BLOCK;
  let end = min(first + BLOCK, params.vocabulary);
  let start = summary_start(group.x);

  var best = BEFORE_ALL;
  var most = 0.0;
  for (var place = 0u; place < params.top_k; place++) {
    best = next_best(place, best, first, end, thread);
    if (place == 0u) { most = logit_of(best.rank); }
    if (thread == 0u) { summaries[start + place] = best; }
  }

  var total = 0.0;
  for (var token = first + thread; token < end; token += 64u) { total += weight_of(ruled_logit(token), most); }
  thread_totals[thread] = total;
  workgroupBarrier();
  if (thread != 0u) { return; }
  for (var other = 1u; other < 64u; other++) { total += thread_totals[other]; }
  summaries[start + params.top_k] = Candidate(0u, bitcast<u32>(total));
}
