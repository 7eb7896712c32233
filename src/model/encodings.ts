import { keyBiasFor } from '../networks/whisper.ts';
import type { WhisperWeights } from '../networks/whisper-weights.ts';
import type { DeviceMatrix, Encoded, Encoder, Feeds } from '../ops/ops.ts';
import { type Matrix, pickRows } from '../ops/weights.ts';
import { free } from '../platform/free.ts';
import { rowsOfFrames } from './merged-frames.ts';

/** Unless a pack says otherwise, a window under 10 s takes no shortcuts: they save less there, and can change a word. */
const FEWEST_FRAMES_FOR_SHORTCUTS = 500;

/** The encoder's output for a window. Its rows are the encoded `frames`, and then the tail's. */
export interface EncodedAudio {
  features: Matrix | DeviceMatrix;
  keyBias: Matrix;
  frames: number;
  /** Where frames were merged, and so have fewer rows: the row of each. */
  rowOfFrame?: readonly number[];
}

/** Lends `run` the sketcher's inputs: whole pairs of encoded frames, and none of the tail. */
export async function withSketcherInputs<Result>(
  { features, frames, rowOfFrame }: EncodedAudio,
  run: (inputs: Feeds['inputs']) => Promise<Result>,
): Promise<Result> {
  const spread = rowOfFrame && 'data' in features ? pickRows(features, rowOfFrame) : undefined;
  const result = await run({ features: { ...(spread ?? features), rows: frames - (frames % 2) } });
  if (spread) free(spread.data);
  return result;
}

export function release({ features }: EncodedAudio): void {
  if ('release' in features) features.release();
  else free(features.data);
}

function isSame({ data: a }: Matrix, { data: b }: Matrix): boolean {
  let at = 0;
  while (at < a.length && a[at] === b[at]) at++;
  return at === a.length && at === b.length;
}

type EncodedBy = Pick<WhisperWeights, 'tail' | 'fewestShortcutFrames'>;

function feedsFor(
  mel: Matrix,
  { tail, fewestShortcutFrames = FEWEST_FRAMES_FOR_SHORTCUTS }: EncodedBy,
  unpaired: boolean,
) {
  const frames = mel.rows / 2;
  return { inputs: { mel, keyBias: keyBiasFor(frames, tail) }, shortcuts: frames >= fewestShortcutFrames, unpaired };
}

function audioOf(
  { inputs }: ReturnType<typeof feedsFor>,
  { features, keyBias = inputs.keyBias }: Encoded,
): EncodedAudio {
  const frames = inputs.mel.rows / 2;
  const isMerged = keyBias.rows < inputs.keyBias.rows;
  return { features, keyBias, frames, ...(isMerged && { rowOfFrame: rowsOfFrames(keyBias, frames) }) };
}

/** Encodes windows, some of them ahead of their turn, so that a GPU or idle threads have work while the host drafts. */
export class Encodings {
  readonly #encoder: Encoder;
  readonly #model: EncodedBy;
  readonly #room: number;
  /** Oldest first. A window is known by its log-mel, so any job may take it, and none has to give it back. */
  readonly #ahead: { mel: Matrix; unpaired: boolean; finish(): Promise<EncodedAudio> }[] = [];
  /** As the last window was taken. Those that are expected will most likely be taken alike. */
  #unpaired = false;

  /** `room` is how many windows may wait. */
  constructor(encoder: Encoder, { tail, fewestShortcutFrames }: EncodedBy, room: number) {
    this.#encoder = encoder;
    this.#model = { tail, fewestShortcutFrames };
    this.#room = room;
  }

  /** Starts on a window that will be asked for soon. A failure shows then. */
  expect(mel: Matrix): void {
    if (this.#room === 0) return;
    const oldest = this.#ahead.length === this.#room ? this.#ahead.shift() : undefined;
    oldest?.finish().then(release, () => {});
    this.#ahead.push({ mel, unpaired: this.#unpaired, finish: this.#start(mel) });
  }

  /** The caller releases it. */
  take(mel: Matrix, unpaired = false): Promise<EncodedAudio> {
    this.#unpaired = unpaired;
    const index = this.#ahead.findIndex((early) => isSame(early.mel, mel));
    const [early] = index < 0 ? [] : this.#ahead.splice(index, 1);
    if (early?.unpaired === unpaired) return early.finish();
    early?.finish().then(release, () => {});
    return this.#encode(mel);
  }

  #start(mel: Matrix): () => Promise<EncodedAudio> {
    const feeds = feedsFor(mel, this.#model, this.#unpaired);
    const finish = this.#encoder.runAhead?.(feeds);
    if (finish) return async () => audioOf(feeds, finish());
    const audio = this.#encode(mel);
    audio.catch(() => {});
    return () => audio;
  }

  async #encode(mel: Matrix): Promise<EncodedAudio> {
    const feeds = feedsFor(mel, this.#model, this.#unpaired);
    return audioOf(feeds, await this.#encoder.run(feeds));
  }
}
