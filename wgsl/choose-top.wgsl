// Lists the params.count greatest scores of each group, the earlier first on a tie: ProbSparse attention's queries, or
// a shortlist of phrases. Each thread counts the scores that beat its own, which is its rank, so nothing is sorted or
// shared. A thread stops once its count reaches params.count, which most do early.
//
//   scores  [groups, length]
//   chosen  [groups, count] of (index, score)
//
// Workgroups: (length / 64, groups).

struct Params { length: u32, count: u32 }

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage> scores: array<i32>;
@group(0) @binding(2) var<storage, read_write> chosen: array<vec2i>;

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
  let index = id.x;
  if (index >= params.length) { return; }
  let first = id.y * params.length;
  let own = scores[first + index];
  var rank = 0u;
  for (var other = 0u; other < params.length && rank < params.count; other++) {
    let rival = scores[first + other];
    rank += u32(rival > own || (rival == own && other < index));
  }
  if (rank < params.count) { chosen[id.y * params.count + rank] = vec2i(i32(index), own); }
}
