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
  /** Compiles the file that has come. Only the first call does, and the file is then let go. */
  #compiled?: () => Promise<Compiled>;
  #failure?: { thrown: unknown; at: number };

  constructor(pack: Pack, name: string, compile: (file: Safetensors) => Promise<Compiled>) {
    this.isOffered = pack.adapters.includes(name);
    this.#compile = compile;
    this.#read = async () => {
      if (!this.isOffered) throw new SottoError('pack-missing', `The model ${pack.name} has no "${name}" adapter.`);
      return readSafetensors(await pack.readAdapter(name), `The ${name} of ${pack.name}`);
    };
  }

  /** Waits until it has come or has failed. The failure shows in `get`, and stands unless this `triesAgain` later. */
  async fetch(triesAgain = false): Promise<void> {
    const failure = this.#failure;
    if (this.#compiled || (failure && !(triesAgain && performance.now() - failure.at > RETRY_MS))) return;
    this.#download ??= this.#downloadOnce();
    await this.#download;
  }

  /** Fails if it cannot be had. After `fetch`, it never waits for the network. */
  async get(): Promise<Compiled> {
    await this.fetch();
    if (!this.#compiled) throw this.#failure?.thrown;
    return this.#compiled();
  }

  /** Gives nothing until it has been fetched in the background, which this begins. */
  async ifArrived(): Promise<Compiled | undefined> {
    void this.fetch(true);
    return this.#compiled?.();
  }

  #compileOnce(file: Safetensors): Promise<Compiled> {
    const compiled = this.#compile(file);
    this.#compiled = () => compiled;
    return compiled;
  }

  async #downloadOnce(): Promise<void> {
    try {
      const file = await this.#read();
      this.#compiled = () => this.#compileOnce(file);
    } catch (thrown) {
      this.#failure = { thrown, at: performance.now() };
    }
    this.#download = undefined;
  }
}
