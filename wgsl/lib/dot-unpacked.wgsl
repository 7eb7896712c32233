// The dot product of two chunks of 16 INT8 values, in floats: for browsers without dot4I8Packed, and for GPUs that
// only emulate it. The result is exact, because 16 x 127 x 127 is less than 2^24.

alias Chunk = mat4x4f;

fn top_bytes(words: vec4u) -> vec4f {
  return vec4f(bitcast<vec4i>(words) >> vec4u(24u));
}

fn open_chunk(words: vec4u) -> Chunk {
  return Chunk(
    top_bytes(words << vec4u(24u)),
    top_bytes(words << vec4u(16u)),
    top_bytes(words << vec4u(8u)),
    top_bytes(words),
  );
}

fn dot_chunks(a: Chunk, b: Chunk) -> i32 {
  let sums = a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3];
  return i32(sums.x + sums.y + sums.z + sums.w);
}
