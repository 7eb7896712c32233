import { SottoError } from '../errors.ts';
import { readSafetensors, type Safetensors } from '../pack/safetensors.ts';
import type { Pack } from '../pack/types.ts';

/** How long a failed download stands, so that not every window waits for it to fail again. */
const RETRY_MS = 60_000;

/** An adapter that is fetched in the background, and compiled between windows. */
export class LazyAdapter<Compiled> {
  /** Whether the pack has it at all. */
  readonly isOffered: boolean;
  readonly #fetch: () => Promise<Safetensors>;
  readonly #compile: (file: Safetensors) => Promise<Compiled>;
  #download?: Promise<Safetensors>;
  #outcome?: { failure: unknown } | 'fetched';
  #compiled?: Promise<Compiled>;

  constructor(pack: Pack, name: string, compile: (file: Safetensors) => Promise<Compiled>) {
    this.isOffered = pack.adapters.includes(name);
    this.#compile = compile;
    this.#fetch = async () => {
      if (!this.isOffered) throw new SottoError('pack-missing', `The model ${pack.name} has no ${name}.`);
      return readSafetensors(await pack.readAdapter(name), `The ${name} of ${pack.name}`);
    };
  }

  /** Waits for it, and fails if it cannot be had. */
  async get(): Promise<Compiled> {
    if (!this.#compiled) {
      const file = await this.#downloadOnce();
      this.#compiled ??= this.#compile(file);
    }
    return this.#compiled;
  }

  /** Unless it `waits` for the network, it gives nothing before the download ends, and fails if the last one did. */
  async available(waits: boolean): Promise<Compiled | undefined> {
    if (waits) return this.get();
    if (typeof this.#outcome === 'object') throw this.#outcome.failure;
    return this.#outcome && this.get();
  }

  /** A failure shows when the adapter is next asked for. */
  async prefetch(): Promise<void> {
    await this.#downloadOnce().catch(() => {});
  }

  #downloadOnce(): Promise<Safetensors> {
    this.#download ??= this.#fetch().then(
      (file) => {
        this.#outcome = 'fetched';
        return file;
      },
      (failure: unknown) => {
        this.#outcome = { failure };
        setTimeout(() => {
          this.#download = undefined;
        }, RETRY_MS);
        throw failure;
      },
    );
    return this.#download;
  }
}
