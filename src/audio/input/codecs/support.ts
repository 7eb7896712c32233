/**
 * WebKit on Linux has GStreamer behind its `AudioDecoder`. In version 2.50 that ends the page on AAC and Opus, and
 * never answers on Vorbis. No script can catch either.
 */
const isWebKitOnLinux = (): boolean => /\(X11;.*AppleWebKit(?!.*Chrom)/.test(globalThis.navigator?.userAgent ?? '');

/** Whether the browser has an `AudioDecoder` that is safe to try. */
export const hasWebCodecs = (): boolean => typeof AudioDecoder !== 'undefined' && !isWebKitOnLinux();
