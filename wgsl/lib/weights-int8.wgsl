// A layer's weights as they are: [outputs, chunks], 16 INT8 values to a chunk.

@group(0) @binding(1) var<storage> weights: array<vec4u>;

// `chunk` counts from the start of the layer, which has `chunks` of them.
fn stored_chunk(chunk: u32, chunks: u32, packing: u32) -> vec4u {
  return weights[chunk];
}
