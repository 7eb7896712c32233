import { SottoError } from '../errors.ts';

/** The device's memory, which browsers round to a power of two. Infinity where they do not tell. */
export const deviceBytes = (): number =>
  2 ** 30 * ((globalThis.navigator as { deviceMemory?: number } | undefined)?.deviceMemory ?? Infinity);

export const inGigabytes = (bytes: number): string => `${Number((bytes / 1e9).toPrecision(2))} GB`;

/** While a pack loads, its weights are in memory twice. Running out would end the tab with no error. */
export const packFits = (bytes: number): boolean => 2 * bytes <= deviceBytes();

export function checkPackFits(name: string, bytes: number): void {
  if (packFits(bytes)) return;
  const sizes = `needs ${inGigabytes(2 * bytes)} of memory to load, and this device has about ${inGigabytes(deviceBytes())}`;
  throw new SottoError('backend-failed', `The model "${name}" ${sizes}. Use a smaller one.`);
}
