import {
  ADTS,
  CustomSource,
  type EncodedPacket,
  EncodedPacketSink,
  FLAC,
  Input,
  type InputAudioTrack,
  MATROSKA,
  MP3,
  MP4,
  MPEG_TS,
  OGG,
  QTFF,
  UnsupportedInputFormatError,
  WAVE,
  WEBM,
} from 'mediabunny';
import { messageOf, SottoError, type Warning } from '../../errors.ts';
import type { Bytes } from './bytes.ts';
import { decodePackets } from './decode.ts';
import { CONVERT_REMEDY, type Inspection, inspect } from './inspect.ts';
import { type Block, checkDuration, noSamples, type Recording } from './recording.ts';
import { onTimeline } from './timeline.ts';

/** Playlists are left out: they would have a file make requests of its own. */
const FORMATS = [MP4, QTFF, MATROSKA, WEBM, WAVE, OGG, FLAC, MP3, ADTS, MPEG_TS];
/** How much less than its header counts a whole file may decode to, in seconds. */
const COUNT_TOLERANCE = 0.25;

/** Opens the sound track of a file of any supported kind. `signal` frees it. */
export async function openFile(bytes: Bytes, signal: AbortSignal): Promise<Recording> {
  const file = await inspect(bytes);
  signal.throwIfAborted();
  const source = new CustomSource({
    getSize: () => bytes.size,
    read: (start, end) => file.bytes.read(start, end),
    maxCacheSize: 2 * 2 ** 20,
    prefetchProfile: 'fileSystem',
    // A failed read ahead fails again when its bytes are needed.
    handleUnhandledError: () => {},
  });
  const input = new Input({ source, formats: FORMATS });
  signal.addEventListener('abort', () => input.dispose());
  try {
    return await openTrack(input, file);
  } catch (thrown) {
    throw explain(thrown, file);
  }
}

async function openTrack(input: Input, file: Inspection): Promise<Recording> {
  const track = await chooseTrack(input, file);
  const config = await track.getDecoderConfig();
  if (!config) throw await unsupportedCodec(track);
  const format = await input.getFormat();
  const origin = Math.max(0, await input.getFirstTimestamp());
  const end = format === OGG ? await track.computeDuration() : await track.getDurationFromMetadata();
  const stated = end && end > origin ? end - origin : undefined;
  // An MP3 with no count of its frames has only a guess from its first frame's bit rate.
  const duration = format === MP3 && !file.countsSamples ? undefined : stated;
  checkDuration(duration ?? 0);

  let packetBytes = 0;
  let packetsEnd = 0;
  let brokeOff: unknown;
  let firstDamage: number | undefined;

  async function* packets(): AsyncGenerator<EncodedPacket, void> {
    const sink = new EncodedPacketSink(track);
    try {
      for (let packet = await sink.getFirstPacket(); packet; packet = await sink.getNextPacket(packet)) {
        packetBytes += packet.byteLength;
        packetsEnd = packet.timestamp + packet.duration - origin;
        yield packet;
      }
    } catch (thrown) {
      if (thrown instanceof SottoError) throw thrown;
      brokeOff = thrown;
    }
  }

  const decoded = decodePackets(packets(), config, (time) => {
    firstDamage ??= Math.max(0, time - origin);
  });

  async function* blocks(): AsyncGenerator<Block, Warning[]> {
    let seconds = 0;
    try {
      for await (const block of onTimeline(decoded, origin, duration)) {
        seconds += block.channels[0].length / block.sampleRate;
        yield block;
      }
    } catch (thrown) {
      if (thrown instanceof SottoError) throw thrown;
      brokeOff = thrown;
    }
    const cut = file.cut || (file.countsSamples === true && seconds < (duration ?? 0) - COUNT_TOLERANCE);
    if (seconds === 0) {
      if (cut) throw cutBeforeSound();
      if (brokeOff || firstDamage !== undefined) throw explain(brokeOff ?? 'its sound cannot be decoded', file);
      throw noSamples();
    }
    const warnings: Warning[] = [];
    // The last packet of a cut file is often broken, which the other warning covers.
    if (firstDamage !== undefined && !(cut && firstDamage > seconds - 1)) warnings.push(damaged(firstDamage));
    if (cut || brokeOff) warnings.push(truncated(seconds));
    return warnings;
  }

  const estimate = (): number => (packetsEnd * file.bytes.size) / packetBytes;
  return { duration, blocks: blocks(), progressAt: (seconds) => seconds / (duration ?? estimate()) || 0 };
}

/** The track that a player would take, or else the first that this browser can decode. */
async function chooseTrack(input: Input, file: Inspection): Promise<InputAudioTrack> {
  const primary = await input.getPrimaryAudioTrack();
  if (!primary) {
    if ((await input.getVideoTracks()).length > 0) {
      throw new SottoError('audio-no-track', 'The video has no sound track. Choose a file that has sound.');
    }
    if (file.cut) throw cutBeforeSound();
    if ((await input.getFormat()) === OGG) {
      throw new SottoError('audio-unsupported-codec', `The Ogg file has no Vorbis or Opus sound. ${CONVERT_REMEDY}`);
    }
    throw new SottoError('audio-no-track', 'The file has no sound track. Choose a file that has sound.');
  }
  for (const track of [primary, ...(await input.getAudioTracks())]) if (await track.canDecode()) return track;
  throw await unsupportedCodec(primary);
}

async function unsupportedCodec(track: InputAudioTrack): Promise<SottoError> {
  const codec = (await track.getCodec()) ?? (await track.getInternalCodecId()) ?? 'unknown';
  const message =
    typeof AudioDecoder === 'undefined'
      ? `This browser has no WebCodecs audio decoder for the codec ${codec}. Use a newer browser over HTTPS, or a WAV file.`
      : `The sound's codec (${codec}) is not supported in this browser. ${CONVERT_REMEDY}`;
  return new SottoError('audio-unsupported-codec', message);
}

function explain(thrown: unknown, file: Inspection): SottoError {
  if (thrown instanceof SottoError) return thrown;
  const cause = messageOf(thrown);
  const options = { cause: thrown };
  if (cause.startsWith('Unsupported WAVE')) {
    return new SottoError('audio-unsupported-codec', `${cause} ${CONVERT_REMEDY}`, options);
  }
  if (file.cut) return cutBeforeSound();
  const message =
    thrown instanceof UnsupportedInputFormatError
      ? 'The file is not audio or video of a known kind. Choose a WAV, MP3, M4A, FLAC, Ogg, WebM, MP4, MOV or MKV file.'
      : `The file is damaged (${cause}). Copy or export the recording again.`;
  return new SottoError('audio-unreadable', message, options);
}

const cutBeforeSound = (): SottoError =>
  new SottoError('audio-truncated', 'The file is cut short before any of its sound. Copy or export it again.');

const truncated = (seconds: number): Warning => ({
  code: 'audio-truncated',
  message: `The file is cut short: its sound breaks off at ${seconds.toFixed(1)} s, and the text ends there.`,
});

const damaged = (seconds: number): Warning => ({
  code: 'audio-damaged',
  message: `Parts of the file are damaged and were skipped, the first at ${seconds.toFixed(1)} s. Words may be missing.`,
});
