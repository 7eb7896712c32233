import { SottoError } from '../errors.ts';
import { readSafetensors, type Safetensors } from '../pack/safetensors.ts';
import type { Pack } from '../pack/types.ts';

/** How long a failed download stands, so that not every job waits for it to fail again. */
const RETRY_MS = 60_000;

/** An adapter that is fetched outside the model's turn, and compiled when it is first used. */
export class LazyAdapter<Compiled> {
  /** Whether the pack has it at all. */
  readonly isOffered: boolean;
  readonly #read: () => Promise<Safetensors>;
  readonly #compile: (file: Safetensors) => Promise<Compiled>;
  #download?: Promise<void>;
  #file?: Safetensors;
  #failure?: { thrown: unknown; at: number };
  #compiled?: Promise<Compiled>;

  constructor(pack: Pack, name: string, compile: (file: Safetensors) => Promise<Compiled>) {
    this.isOffered = pack.adapters.includes(name);
    this.#compile = compile;
    this.#read = async () => {
      if (!this.isOffered) throw new SottoError('pack-missing', `The model ${pack.name} has no ${name}.`);
      return readSafetensors(await pack.readAdapter(name), `The ${name} of ${pack.name}`);
    };
  }

  /** Waits until it has come or has failed. The failure shows in `get`, and stands unless this `triesAgain` later. */
  async fetch(triesAgain = false): Promise<void> {
    const failure = this.#failure;
    if (this.#file || (failure && !(triesAgain && performance.now() - failure.at > RETRY_MS))) return;
    this.#download ??= this.#downloadOnce();
    await this.#download;
  }

  /** Fails if it cannot be had. After `fetch`, it never waits for the network. */
  async get(): Promise<Compiled> {
    await this.fetch();
    if (!this.#file) throw this.#failure?.thrown;
    this.#compiled ??= this.#compile(this.#file);
    return this.#compiled;
  }

  /** Gives nothing until it has been fetched in the background, which this begins. */
  async ifArrived(): Promise<Compiled | undefined> {
    void this.fetch(true);
    return this.#file && this.get();
  }

  async #downloadOnce(): Promise<void> {
    try {
      this.#file = await this.#read();
    } catch (thrown) {
      this.#failure = { thrown, at: performance.now() };
    }
    this.#download = undefined;
  }
}
