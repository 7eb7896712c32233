// The maximum over a workgroup of 64 threads, all of which must call it. It may be called again at once.

var<workgroup> max_of_thread: array<vec4f, 64>;
var<workgroup> max_of_eight: array<vec4f, 8>;

fn workgroup_max(value: vec4f, thread: u32) -> vec4f {
  max_of_thread[thread] = value;
  workgroupBarrier();
  if (thread < 8u) {
    var most = value;
    for (var other = 1u; other < 8u; other++) { most = max(most, max_of_thread[thread + 8u * other]); }
    max_of_eight[thread] = most;
  }
  workgroupBarrier();
  var most = max_of_eight[0];
  for (var other = 1u; other < 8u; other++) { most = max(most, max_of_eight[other]); }
  return most;
}
