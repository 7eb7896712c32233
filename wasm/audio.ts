// The audio worker's kernels. They use no relaxed instruction, so they run wherever wasm SIMD does.
export { floatProduct } from './float-product';
export { compressMel, melRows } from './mel';
export { mp3Butterflies, mp3MidSide, mp3Overlap, mp3Pairs, mp3Quads, mp3Scale, mp3Window } from './mp3';
export { resample } from './resample';
export { addWeighted, deviation, dot, keepFinite, mean } from './samples';
export { powerSpectra } from './spectrum';
export { joinTerms, lstmStep, padChunk, relu, spectra } from './voice';
