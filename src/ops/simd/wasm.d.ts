/** A file of wasm/, compiled by scripts/assemblyscript.ts. */
declare module 'wasm:*' {
  /** The module in base64, for a memory that threads do not share. */
  export const unshared: string;
  /** Which of its bytes has the flags of the memory that it imports. */
  export const memoryFlagsAt: number;
}

declare module 'wasm:helper-script' {
  /** src/ops/simd/helper.ts, bundled. */
  export const script: string;
}
