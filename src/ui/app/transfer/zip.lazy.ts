import { BlobReader, configure, type FileEntry, ZipReader, ZipWriter } from '@zip.js/zip.js/lib/zip-core-native.js';

// Its own workers would start from blob: URLs, which a host's policy may forbid.
configure({ useWebWorkers: false });

/** A file to put in an archive. */
export interface NamedBlob {
  name: string;
  blob: Blob;
  /** False for what is compressed already. */
  compress: boolean;
}

/** A file in an archive. Reading fails if it does not have its stated size and checksum. */
export interface ArchivedFile {
  size: number;
  read(): Promise<Blob>;
  verify(): Promise<void>;
}

/** Streams files into an archive, one at a time. The browser keeps a large result on disk. */
export async function writeZip(files: AsyncIterable<NamedBlob>): Promise<Blob> {
  const { readable, writable } = new TransformStream();
  const result = new Response(readable).blob();
  const zip = new ZipWriter(writable);
  const write = async (): Promise<void> => {
    for await (const { name, blob, compress } of files)
      await zip.add(name, new BlobReader(blob), { level: compress ? 6 : 0 });
    await zip.close();
  };
  return (await Promise.all([result, write()]))[0];
}

function archived(entry: FileEntry): ArchivedFile {
  const pipeTo = async (writable: WritableStream): Promise<void> =>
    void (await entry.getData(writable, { checkCrc32: true }));
  return {
    size: entry.uncompressedSize,
    verify: () => pipeTo(new WritableStream()),
    async read() {
      const { readable, writable } = new TransformStream();
      return (await Promise.all([new Response(readable).blob(), pipeTo(writable)]))[0];
    },
  };
}

/** An archive's files by name, or nothing if it has more than `limit`. */
export async function listZip(archive: Blob, limit: number): Promise<Map<string, ArchivedFile> | undefined> {
  const files = new Map<string, ArchivedFile>();
  let seen = 0;
  for await (const entry of new ZipReader(new BlobReader(archive)).getEntriesGenerator()) {
    if (++seen > limit) return undefined;
    if (!entry.directory) files.set(entry.filename, archived(entry));
  }
  return files;
}
