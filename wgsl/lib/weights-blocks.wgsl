// A layer's weights in blocks of 2 to 8 bits, read as the INT8 values that src/ops/blocks.ts gives.
//
//   weights  each block's planes, one for each of its bits, then a 4-bit code for each block
//   packing  the layer's bits, plus 16 times the number of its first blocks that have two more
//
// A block is two chunks. Plane p has bit p of weight 4k + j's index at its bit 8j + k, so a shift and a mask give four.

@group(0) @binding(1) var<storage> weights: array<u32>;

const LOW_BITS = 0x01010101u;

// `chunk` counts from the start of the layer, which has `chunks` of them.
fn stored_chunk(chunk: u32, chunks: u32, packing: u32) -> vec4u {
  let block = chunk / 2u;
  let plain = packing % 16u;
  let fine_blocks = packing / 16u;
  let extra = min(8u - plain, 2u);
  let bits = plain + select(0u, extra, block < fine_blocks);
  let planes = block * plain + min(block, fine_blocks) * extra;
  let fours = vec4u(0u, 1u, 2u, 3u) + 4u * (chunk % 2u);
  var indices = vec4u();
  for (var plane = 0u; plane < bits; plane++) {
    indices |= ((vec4u(weights[planes + plane]) >> fours) & vec4u(LOW_BITS)) << vec4u(plane);
  }
  let code = (weights[chunks / 2u * plain + fine_blocks * extra + block / 8u] >> (4u * (block % 8u))) & 15u;
  let step = (code + 1u) * max(1u, 16u >> bits);
  let raise = (128u - (((1u << bits) - 1u) * step) / 2u) * LOW_BITS;
  return (indices * step + raise) ^ vec4u(0x80808080u);
}
