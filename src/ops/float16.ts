let table: Float32Array | undefined;

function valueOfBits(bits: number): number {
  const sign = bits & 0x8000 ? -1 : 1;
  const exponent = (bits >> 10) & 31;
  const fraction = bits & 1023;
  if (exponent === 31) return fraction ? Number.NaN : sign * Number.POSITIVE_INFINITY;
  return sign * (exponent ? (1024 + fraction) * (1 << (exponent - 1)) : fraction) * 2 ** -24;
}

/** The values of IEEE half-precision numbers, given as their bits. They are written to `values`. */
export function expandFloat16(bits: Uint16Array, values = new Float32Array(bits.length)): Float32Array {
  table ??= new Float32Array(65_536).map((_, index) => valueOfBits(index));
  const known = table;
  for (let index = 0; index < bits.length; index++) values[index] = known[bits[index]];
  return values;
}

/** The values of bfloat16 numbers, given as their bits. */
export function expandBfloat16(bits: Uint16Array): Float32Array {
  const words = new Uint32Array(bits.length);
  for (let index = 0; index < bits.length; index++) words[index] = bits[index] << 16;
  return new Float32Array(words.buffer);
}

const LARGEST = 65_504;
/** How many steps make 1, for each exponent from −14 up. A power for each value would take most of the time. */
const STEPS = Float64Array.from({ length: 30 }, (_, index) => 2 ** (24 - index));

/** The bits of the nearest half-precision numbers. Values beyond the type's range become its largest. */
export function toFloat16(values: Float32Array): Uint16Array {
  const words = new Uint32Array(values.buffer, values.byteOffset, values.length);
  const bits = new Uint16Array(values.length);
  for (let index = 0; index < values.length; index++) {
    const exponent = Math.min(15, Math.max(-14, ((words[index] >>> 23) & 255) - 127));
    const steps = Math.round(Math.min(Math.abs(values[index]), LARGEST) * STEPS[exponent + 14]);
    bits[index] = ((words[index] >>> 16) & 0x8000) | (((exponent + 14) << 10) + steps);
  }
  return bits;
}
