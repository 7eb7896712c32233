/** A file of wasm/, compiled by scripts/assemblyscript.ts, in base64. */
declare module 'wasm:*' {
  export const shared: string;
  export const unshared: string;
}
