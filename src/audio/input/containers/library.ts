// The containers that mediabunny reads: MP4, Matroska, FLAC and MPEG-TS.
import {
  CustomSource,
  EncodedPacketSink,
  FLAC,
  Input,
  type InputAudioTrack,
  Logging,
  LogLevel,
  MATROSKA,
  MP4,
  MPEG_TS,
  QTFF,
  UnsupportedInputFormatError,
  WEBM,
} from 'mediabunny';
import { SottoError } from '../../../errors.ts';
import type { Bytes } from '../bytes.ts';
import { unsupported } from '../codecs/names.ts';
import type { Codec, Packet } from '../codecs/types.ts';
import { cutBeforeSound } from '../faults.ts';
import { SIGNATURE_SIZE } from './signatures.ts';
import type { Part, Track } from './types.ts';

// It would warn in the console of codecs and edit lists that Sotto reads by itself.
Logging.level = LogLevel.Silent;

/** Playlists are left out: they would have a file make requests of its own. */
const FORMATS = [MP4, QTFF, MATROSKA, WEBM, FLAC, MPEG_TS];
/** Seconds by which sound and picture may end before the stated end, as they do when a subtitle runs on. */
const MAX_SHORTFALL = { alone: 1, amongOthers: 10 };

export interface LibraryOptions {
  /** The container is known to end before it should. */
  cut?: boolean;
  /** The whole file, where `bytes` is a part of it whose end is found only while it is read. */
  whole?: Bytes;
  /** Adds what mediabunny does not tell of a track. */
  amend?(track: Track, source: InputAudioTrack, origin: number): Promise<void>;
}

function inputOf(bytes: Bytes, whole: Bytes): Input {
  const { size } = bytes;
  const read = async (start: number, end: number): Promise<Uint8Array> => {
    const data = await bytes.read(start, end);
    if (data.length === end - start) return data;
    // The part is shorter than mediabunny was told. Show it the next container's signature, and then zeros.
    const padded = new Uint8Array(end - start);
    const shown = Math.min(end, bytes.size + SIGNATURE_SIZE);
    if (shown > start) padded.set(await whole.read(start, shown));
    return padded;
  };
  // A failed read ahead fails again when its bytes are needed.
  const options = { maxCacheSize: 2 * 2 ** 20, prefetchProfile: 'fileSystem', handleUnhandledError: () => {} } as const;
  return new Input({ source: new CustomSource({ getSize: () => size, read, ...options }), formats: FORMATS });
}

async function codecOf(track: InputAudioTrack): Promise<Codec> {
  const config = await track.getDecoderConfig();
  if (config) return { ...config, description: config.description as Uint8Array | undefined };
  const [id, sampleRate, numberOfChannels] = await Promise.all([
    track.getInternalCodecId(),
    track.getSampleRate(),
    track.getNumberOfChannels(),
  ]);
  return { codec: unsupported(String(id)), sampleRate, numberOfChannels };
}

async function describe(input: Input, bytes: Bytes, { cut = false, amend }: LibraryOptions): Promise<Part> {
  const sources = await input.getAudioTracks();
  const hasVideo = (await input.getVideoTracks()).length > 0;
  const origin = sources.length > 0 ? Math.max(0, await input.getFirstTimestamp()) : 0;
  const part: Part = { tracks: [], hasVideo, origin, size: bytes.size, cut };
  const primary = await input.getPrimaryAudioTrack();
  const maxShortfall = MAX_SHORTFALL[hasVideo || sources.length > 1 ? 'amongOthers' : 'alone'];

  /** At damage that it cannot get past, mediabunny ends the packets with no error. */
  async function stoppedEarly(source: InputAudioTrack, reached: number): Promise<boolean> {
    const stated = (await input.getDurationFromMetadata()) ?? 0;
    if (reached > stated - maxShortfall) return false;
    return (await source.computeDuration()) > reached + 1 || (await input.computeDuration()) < stated - maxShortfall;
  }

  async function* packets(source: InputAudioTrack, from?: number): AsyncGenerator<Packet, void> {
    const sink = new EncodedPacketSink(source);
    let packet = (from === undefined ? null : await sink.getPacket(from)) ?? (await sink.getFirstPacket());
    let reached = 0;
    try {
      for (; packet; packet = await sink.getNextPacket(packet)) {
        reached = packet.timestamp + packet.duration;
        yield packet;
      }
      if (from === undefined) part.cut ||= await stoppedEarly(source, reached);
    } finally {
      part.size = bytes.size;
    }
  }

  for (const source of sources) {
    const end = await source.getDurationFromMetadata();
    const language = await source.getLanguageCode();
    const track: Track = {
      codec: await codecOf(source),
      name: (await source.getName()) ?? undefined,
      language: language === 'und' ? undefined : language,
      isDefault: source === primary,
      duration: end && end > origin ? end - origin : undefined,
      packets: (from) => packets(source, from),
    };
    await amend?.(track, source, origin);
    part.tracks.push(track);
  }
  return part;
}

/** `signal` frees the part. */
export async function openWithLibrary(bytes: Bytes, signal: AbortSignal, options: LibraryOptions = {}): Promise<Part> {
  signal.throwIfAborted();
  const input = inputOf(bytes, options.whole ?? bytes);
  signal.addEventListener('abort', () => input.dispose());
  return describe(input, bytes, options).catch((thrown: unknown) => {
    throw options.cut && !(thrown instanceof SottoError) ? cutBeforeSound() : thrown;
  });
}

/** For a file with no signature, such as MPEG-TS. It gives nothing if mediabunny does not know it either. */
export function openUnknown(bytes: Bytes, signal: AbortSignal): Promise<Part | undefined> {
  return openWithLibrary(bytes, signal).catch((thrown: unknown) => {
    if (thrown instanceof UnsupportedInputFormatError) return undefined;
    throw thrown;
  });
}
