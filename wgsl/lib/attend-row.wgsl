// One query's attention, for a workgroup of 64 threads and a head of QUADS x 4 values. Keys are taken 64 at a time, a
// thread to each, with a running softmax; then teams of QUADS threads share out the values.
//
// The kernel declares logit_of(key) and value_of(key, quad), where quads count from the start of the head.
//#include lib/softmax
//#include lib/workgroup-max

const TEAMS = 64u / QUADS;

var<workgroup> key_weights: array<f32, 64>;
var<workgroup> team_sums: array<vec4f, 64>;
var<workgroup> team_totals: array<f32, 64>;

// Every thread must call this. The first QUADS of them get a quad of the result each.
fn attend_row(keys: u32, thread: u32) -> vec4f {
  let team = thread / QUADS;
  var most = LOWEST;
  var total = 0.0;
  var sum = vec4f();
  for (var first = 0u; first < keys; first += 64u) {
    let count = min(64u, keys - first);
    var logit = LOWEST;
    if (thread < count) { logit = logit_of(first + thread); }
    let earlier = most;
    most = max(most, workgroup_max(vec4f(logit), thread).x);
    key_weights[thread] = weight_of(logit, most);
    workgroupBarrier();

    let fade = weight_of(earlier, most);
    total *= fade;
    sum *= fade;
    if (team < TEAMS) {
      for (var key = team; key < count; key += TEAMS) {
        total += key_weights[key];
        sum += key_weights[key] * value_of(first + key, thread % QUADS);
      }
    }
  }

  team_sums[thread] = sum;
  team_totals[thread] = total;
  workgroupBarrier();
  if (team != 0u) { return vec4f(); }
  for (var other = 1u; other < TEAMS; other++) {
    sum += team_sums[other * QUADS + thread];
    total += team_totals[other * QUADS + thread];
  }
  return sum / total;
}
