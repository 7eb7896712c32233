// The module's exports. src/ops/simd/kernels.ts gives their types.
export { attendMemory, memoryLogits } from './attention';
export { attendCache } from './cache';
export { convolveGelu } from './convolution';
export { linear, packWeights, probeDot, quantizeRows } from './linear';
export { headBytes, packMemory } from './memory';
export { layerNorm } from './norm';
export { selectTokens } from './select';
