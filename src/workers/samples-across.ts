import { expose, releaseProxy, transfer, transferHandlers, wrap } from 'comlink';
import type { AudioSource } from '../audio/types.ts';

type Samples = Extract<AudioSource, { kind: 'samples' }>;
type Read = (channel: number, start: number, end: number) => Promise<Float32Array<ArrayBuffer>>;

/**
 * A message would copy all of a source's samples, which can be gigabytes. Called on both sides, this leaves them on the
 * page, and has the worker ask for a stretch at a time.
 */
export function lendSamples(): void {
  transferHandlers.set('samples', {
    canHandle: (value): value is Samples => (value as AudioSource | undefined)?.kind === 'samples',
    serialize({ channels, ...about }: Samples) {
      const { port1, port2 } = new MessageChannel();
      const read: Read = async (channel, start, end) => {
        const stretch = await channels[channel].slice(start, end);
        return transfer(stretch, [stretch.buffer]);
      };
      expose(read, port1);
      return [{ ...about, port: port2, lengths: channels.map(({ length }) => length) }, [port2]];
    },
    deserialize({
      port,
      lengths,
      ...about
    }: Omit<Samples, 'channels'> & { port: MessagePort; lengths: number[] }): Samples {
      const read = wrap<Read>(port);
      const channels = lengths.map((length, at) => ({
        length,
        slice: (start: number, end: number) => read(at, start, end),
      }));
      return { ...about, channels, release: () => read[releaseProxy]() };
    },
  });
}
