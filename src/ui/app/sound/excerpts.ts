import type { ReadOptions, Span } from '../../../audio/types.ts';

/** Mono sound. */
export interface Excerpt {
  samples: Float32Array;
  sampleRate: number;
}

/** Some stretches of a recording, from one reading of it, since the reader cannot seek. One beyond its end is empty. */
export async function cutExcerpts(blob: Blob, spans: readonly Span[], options: ReadOptions): Promise<Excerpt[]> {
  const { Mixer, openRecording } = await import('./reader.lazy.ts');
  const { blocks } = await openRecording({ kind: 'blob', blob }, new AbortController().signal, options);
  const excerpts = spans.map((): Excerpt => ({ samples: new Float32Array(), sampleRate: 0 }));
  const last = Math.max(...spans.map(({ end }) => end));
  for (let time = 0, next = await blocks.next(); !next.done && time < last; next = await blocks.next()) {
    const { channels, sampleRate, centre } = next.value;
    const { length } = channels[0];
    for (const [index, { start, end }] of spans.entries()) {
      const [from, to] = [start, end].map((edge) => Math.round((edge - time) * sampleRate));
      if (to <= 0 || from >= length) continue;
      if (!excerpts[index].sampleRate) excerpts[index] = { samples: new Float32Array(to - from), sampleRate };
      const { samples } = excerpts[index];
      const mono = new Mixer(channels.length, sampleRate, centre).mix(channels);
      // Where a file changes its rate, the rest of that excerpt stays silent.
      if (excerpts[index].sampleRate !== sampleRate || -from >= samples.length) continue;
      samples.set(mono.subarray(Math.max(0, from), from + samples.length), Math.max(0, -from));
    }
    time += length / sampleRate;
  }
  return excerpts;
}
