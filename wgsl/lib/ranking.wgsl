// What the two select kernels share: the logit rules, and finding the best candidates one after another in a workgroup
// of 64 threads. Candidates are ordered by logit and then by the lower token, so no result depends on timing.
//
//   logits  [scored, vocabulary]
//   banned  a byte for each token, with a bit for each filter
//
// A block's summary is its top_k best candidates, then one whose `token` holds the bits of the block's total weight
// relative to its best. The kernel defines `fn candidate(index: u32) -> Candidate`.
//#include lib/pass
//#include lib/softmax

struct Params { vocabulary: u32, blocks: u32, top_k: u32, first_scored: u32 }

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage> pass_rows: array<PassRow>;
@group(0) @binding(2) var<storage> logits: array<f32>;
@group(0) @binding(3) var<storage> banned: array<u32>;

// `rank` is the logit as an integer of the same order, which atomics can compare. A rank of 0 is no candidate.
struct Candidate { rank: u32, token: u32 }

const SIGN = 0x80000000u;
const BEFORE_ALL = Candidate(0xffffffffu, 0u);

var<private> scored_row: u32;
var<private> filter_bit: u32;
var<workgroup> best_ranks: array<atomic<u32>, MAX_TOP_K>;
// Inverted, so that the lowest token is the maximum and zero is none.
var<workgroup> best_tokens: array<atomic<u32>, MAX_TOP_K>;

// Every thread must call it first. Browsers zero workgroup memory, but not every implementation does.
fn enter_row(row: u32, thread: u32) {
  if (thread < MAX_TOP_K) {
    atomicStore(&best_ranks[thread], 0u);
    atomicStore(&best_tokens[thread], 0u);
  }
  workgroupBarrier();
  scored_row = row;
  filter_bit = pass_rows[params.first_scored + row].filter_bit;
}

fn ruled_logit(token: u32) -> f32 {
  let is_banned = ((banned[token / 4u] >> (8u * (token % 4u) + filter_bit)) & 1u) != 0u;
  return select(logits[scored_row * params.vocabulary + token], LOWEST, is_banned);
}

// Both zeros get the same rank.
fn rank_of(logit: f32) -> u32 {
  let bits = bitcast<u32>(logit);
  return select(bits | SIGN, ~bits, bits > SIGN);
}

fn logit_of(rank: u32) -> f32 {
  return bitcast<f32>(select(~rank, rank - SIGN, rank >= SIGN));
}

fn summary_start(block: u32) -> u32 {
  return (scored_row * params.blocks + block) * (params.top_k + 1u);
}

fn beats(a: Candidate, b: Candidate) -> bool {
  return a.rank > b.rank || (a.rank == b.rank && a.token < b.token);
}

// The best of candidates `first` to `end` that comes after `previous`. Every thread must call it, once for each place.
fn next_best(place: u32, previous: Candidate, first: u32, end: u32, thread: u32) -> Candidate {
  var best = Candidate();
  for (var index = first + thread; index < end; index += 64u) {
    let other = candidate(index);
    if (beats(previous, other) && beats(other, best)) { best = other; }
  }
  atomicMax(&best_ranks[place], best.rank);
  workgroupBarrier();
  let rank = atomicLoad(&best_ranks[place]);
  if (best.rank == rank) { atomicMax(&best_tokens[place], ~best.token); }
  workgroupBarrier();
  return Candidate(rank, ~atomicLoad(&best_tokens[place]));
}
