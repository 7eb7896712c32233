// All that the converter reads comes through these, from a disk or from the network.
import { isRecord } from '../pack/manifest.ts';

/** Some files, by their paths with plain slashes. */
export interface Folder {
  /** What errors call it. */
  readonly name: string;
  has(file: string): boolean;
  /** A whole file, which must be small. */
  read(file: string): Promise<Uint8Array>;
}

/** A file of weights, which is too large to read whole. Both methods give bytes `start` up to `end`. */
export interface LargeFile {
  readonly path: string;
  readonly size: number;
  /** For a few bytes from anywhere. */
  peek(start: number, end: number): Promise<Uint8Array>;
  /** For the bulk of the file, which is asked for in order, so that it can come as one download. */
  read(start: number, end: number): Promise<Uint8Array>;
}

export interface CheckpointFolder extends Folder {
  open(file: string): LargeFile;
}

/** The repository's `adapters/`: the trained adapters, and the speech for the tail and for a refit. */
export interface Supplies extends Folder {
  readonly files: readonly string[];
}

export const pathIn = ({ name }: Folder, file: string): string => `${name}/${file}`;

/** The object in some JSON, or undefined if it holds anything else. */
export function parseJsonObject(bytes: Uint8Array): Record<string, unknown> | undefined {
  try {
    // TextDecoder drops the byte order mark that Windows editors add.
    const json: unknown = JSON.parse(new TextDecoder().decode(bytes));
    return isRecord(json) ? json : undefined;
  } catch {
    return undefined;
  }
}
