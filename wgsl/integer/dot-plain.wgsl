// The dot product of two chunks of 16 INT8 values, in integers: for browsers without dot4I8Packed.

struct Chunk { a: vec4i, b: vec4i, c: vec4i, d: vec4i }

fn open_chunk(words: vec4u) -> Chunk {
  return Chunk(levels_in(words.x), levels_in(words.y), levels_in(words.z), levels_in(words.w));
}

fn dot_chunks(x: Chunk, y: Chunk) -> i32 {
  let sums = x.a * y.a + x.b * y.b + x.c * y.c + x.d * y.d;
  return sums.x + sums.y + sums.z + sums.w;
}
