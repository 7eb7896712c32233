import { SottoError, type SottoErrorCode } from '../errors.ts';
import { expandBfloat16, expandFloat16 } from '../ops/float16.ts';
import { elementsOf, isCount, isRecord } from './manifest.ts';

const DTYPE_BYTES = { F64: 8, F32: 4, F16: 2, BF16: 2, I32: 4, I16: 2, I8: 1, U8: 1 } as const;

/** The element types that Sotto reads, by their names in safetensors. */
export type Dtype = keyof typeof DTYPE_BYTES;

/** A tensor's place in a file: from byte `start` up to `end`. */
export interface TensorPlace {
  dtype: string;
  shape: number[];
  start: number;
  end: number;
}

export interface SafetensorsHeader {
  metadata: Record<string, string>;
  tensors: Map<string, TensorPlace>;
}

/** A safetensors file in memory. */
export interface Safetensors extends SafetensorsHeader {
  /** A tensor of any type as floats. It must have `shape`, if that is given. */
  floats(name: string, shape?: readonly number[]): Float32Array;
  /** A view of an I8 tensor. It must have `shape`, if that is given. */
  int8(name: string, shape?: readonly number[]): Int8Array;
}

/** Makes the error for a fault, which is worded to follow the file's name. */
export type Complaint = (fault: string) => SottoError;

const MAX_HEADER_BYTES = 100_000_000;

/** Whether a tensor has a readable type, and as many bytes as its shape needs. */
export function isReadable(place: TensorPlace): place is TensorPlace & { dtype: Dtype } {
  return place.end - place.start === elementsOf(place.shape) * DTYPE_BYTES[place.dtype as Dtype];
}

/** Little-endian elements as floats. The result may be a view of `stored`. */
export function toFloats(stored: Uint8Array, dtype: Dtype): Float32Array {
  const size = DTYPE_BYTES[dtype];
  const { buffer, byteOffset } = stored.byteOffset % size ? new Uint8Array(stored) : stored;
  const view = [buffer as ArrayBuffer, byteOffset, stored.length / size] as const;
  if (dtype === 'F32') return new Float32Array(...view);
  if (dtype === 'F16') return expandFloat16(new Uint16Array(...view));
  if (dtype === 'BF16') return expandBfloat16(new Uint16Array(...view));
  const Elements = { F64: Float64Array, I32: Int32Array, I16: Int16Array, I8: Int8Array, U8: Uint8Array }[dtype];
  return new Float32Array(new Elements(...view));
}

/** Where the tensors begin in a file of `size` bytes, from its first eight. */
function dataStartOf(first: Uint8Array, size: number, complain: Complaint): number {
  if (size < 10) throw complain('is not a safetensors file');
  const dataStart = 8 + Number(new DataView(first.buffer, first.byteOffset, 8).getBigUint64(0, true));
  if (dataStart > MAX_HEADER_BYTES) throw complain('is not a safetensors file');
  if (dataStart > size) throw complain('is truncated');
  return dataStart;
}

/** Reads only the header of a large file. */
export async function peekSafetensorsHeader(
  file: { size: number; peek(start: number, end: number): Promise<Uint8Array> },
  complain: Complaint,
): Promise<SafetensorsHeader> {
  const dataStart = dataStartOf(await file.peek(0, Math.min(8, file.size)), file.size, complain);
  return readHeader(await file.peek(0, dataStart), file.size, complain);
}

/** `bytes` are the start of a file of `size` bytes, up to its tensors at least. */
function readHeader(bytes: Uint8Array, size: number, complain: Complaint): SafetensorsHeader {
  const dataStart = dataStartOf(bytes, size, complain);
  let json: unknown;
  try {
    json = JSON.parse(new TextDecoder().decode(bytes.subarray(8, dataStart)));
  } catch {
    throw complain('is not a safetensors file');
  }
  if (!isRecord(json)) throw complain('is not a safetensors file');
  const { __metadata__: metadata, ...entries } = json;
  const tensors = new Map<string, TensorPlace>();
  for (const [name, entry] of Object.entries(entries)) {
    const { dtype, shape, data_offsets: offsets } = isRecord(entry) ? entry : ({} as Record<string, unknown>);
    const [start, end]: unknown[] = Array.isArray(offsets) ? offsets : [];
    if (!Array.isArray(shape) || !shape.every(isCount) || !isCount(start) || !isCount(end)) {
      throw complain(`has a damaged entry for ${name}`);
    }
    if (dataStart + end > size) throw complain('is truncated');
    tensors.set(name, { dtype: String(dtype), shape, start: dataStart + start, end: dataStart + end });
  }
  return { metadata: isRecord(metadata) ? (metadata as Record<string, string>) : {}, tensors };
}

/** Reads a whole file, such as an adapter. Its faults are errors with `code`, which call the file `label`. */
export function readSafetensors(bytes: Uint8Array, label: string, code: SottoErrorCode = 'pack-corrupt'): Safetensors {
  const complain: Complaint = (fault) => new SottoError(code, `${label} ${fault}. Replace it with an intact copy.`);
  const header = readHeader(bytes, bytes.length, complain);

  function find(name: string, shape?: readonly number[]): TensorPlace & { dtype: Dtype } {
    const place = header.tensors.get(name);
    if (!place) throw complain(`has no tensor ${name}`);
    if (!isReadable(place)) throw complain(`holds ${name} in an unreadable form (${place.dtype})`);
    if (shape && String(shape) !== String(place.shape)) {
      throw complain(`holds ${name} as [${place.shape}], not [${shape}]`);
    }
    return place;
  }

  return {
    ...header,
    floats(name, shape) {
      const { dtype, start, end } = find(name, shape);
      return toFloats(bytes.subarray(start, end), dtype);
    },
    int8(name, shape) {
      const { dtype, start, end } = find(name, shape);
      if (dtype !== 'I8') throw complain(`holds ${name} as ${dtype}, not I8`);
      return new Int8Array(bytes.buffer, bytes.byteOffset + start, end - start);
    },
  };
}
