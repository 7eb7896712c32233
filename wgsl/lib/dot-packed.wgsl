// The dot product of two chunks of 16 INT8 values, by the GPU's own instruction.
requires packed_4x8_integer_dot_product;

alias Chunk = vec4u;

fn open_chunk(words: vec4u) -> Chunk {
  return words;
}

fn dot_chunks(a: Chunk, b: Chunk) -> i32 {
  return dot4I8Packed(a.x, b.x) + dot4I8Packed(a.y, b.y) + dot4I8Packed(a.z, b.z) + dot4I8Packed(a.w, b.w);
}
