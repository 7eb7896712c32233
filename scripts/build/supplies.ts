import type { Rolldown } from 'vite';

/** The path of a file of adapters/, which only the converter reads. Undefined for any other asset. */
export const supplyPath = ({ originalFileNames }: Rolldown.PreRenderedAsset): string | undefined =>
  originalFileNames.find((path) => path.startsWith('adapters/'));
