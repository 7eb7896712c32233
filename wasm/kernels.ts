// The module's exports. src/ops/simd/kernels.ts gives their types.
export { attendMemory, memoryLogits } from './attention';
export { attendBands, bandBytes, packBands } from './bands';
export { attendCache } from './cache';
export { convolveGated, convolveGelu } from './convolution';
export { scoreKeys } from './keys';
export { forgetRoundedRows, linear, packWeights } from './linear';
export { addLowRank } from './low-rank';
export { headBytes, packMemory } from './memory';
export { averageRuns, correlateRows } from './merge';
export { layerNorm } from './norm';
export { exercise, isArm, panelBytes, useTile } from './product';
export { copyRows } from './rows';
export { selectTokens } from './select';
export { softmaxRows } from './softmax';
export { attendChosen, chooseQueries, measureSparsity } from './sparse';
