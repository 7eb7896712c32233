import type { BackendName, Stats } from '../../../transcript/types.ts';
import { Observable } from '../../observable.ts';
import { LocalRecord } from '../../storage.ts';
import { familyOf } from './families.ts';
import type { ListedPack } from './packs.ts';

/** Seconds of sound that were transcribed, and the seconds that this took. */
interface Totals {
  sound: number;
  work: number;
}

/** Seconds of work for a second of sound, and where that figure comes from. */
export interface Speed {
  pace: number;
  basis: 'measured' | 'scaled' | 'typical';
}

/** In a shorter job, getting started takes most of the time. */
const MIN_SECONDS = 10;
/** Earlier jobs weigh at most as much as this much sound, so that the figure follows a device that changes. */
const MEMORY_SECONDS = 1800;
/** Base on two desktop cores, from docs/performance.md. */
const TYPICAL_BASE_PACE = 0.08;

/** How fast each model has been on this device, on each back end. */
class Speeds extends Observable {
  readonly #record = new LocalRecord<Record<string, Totals>>('sotto-speeds');

  record(pack: ListedPack, { backend, ms }: Stats, seconds: number): void {
    if (seconds < MIN_SECONDS) return;
    const { sound, work } = this.#totals(pack, backend) ?? { sound: 0, work: 0 };
    const weight = Math.min(1, MEMORY_SECONDS / sound);
    const totals = { sound: weight * sound + seconds, work: weight * work + ms.total / 1000 };
    // Without storage, the speeds stay estimates.
    this.#record.write({ [`${backend} ${pack.folder}`]: totals }, 'speeds');
    this.notify();
  }

  /** A pack's measured speed, or else one scaled from the best measured of the `others`, or from a typical device. */
  of(pack: ListedPack, backend: BackendName, others: readonly ListedPack[]): Speed | undefined {
    const own = this.#totals(pack, backend);
    if (own) return { pace: own.work / own.sound, basis: 'measured' };
    const cost = familyOf(pack)?.cost;
    if (!cost) return undefined;
    const [best] = others
      .flatMap((other) => {
        const [totals, family] = [this.#totals(other, backend), familyOf(other)];
        return totals && family ? { sound: totals.sound, basePace: totals.work / totals.sound / family.cost } : [];
      })
      .sort((a, b) => b.sound - a.sound);
    return { pace: cost * (best?.basePace ?? TYPICAL_BASE_PACE), basis: best ? 'scaled' : 'typical' };
  }

  #totals({ folder }: ListedPack, backend: BackendName): Totals | undefined {
    const totals = this.#record.read()[`${backend} ${folder}`];
    return totals && totals.sound > 0 && totals.work > 0 ? totals : undefined;
  }
}

export const speeds = new Speeds();

const BASES = {
  measured: 'measured on this device',
  scaled: 'estimated from another model',
  typical: 'estimated for a typical processor',
};

export function speedText({ pace, basis }: Speed): string {
  const minutes = Math.max(1, Math.round(60 * pace));
  const time = minutes < 90 ? `${minutes} min` : `${Math.round(minutes / 30) / 2} h`;
  return `About ${time} for an hour of sound, ${BASES[basis]}.${pace > 1 ? ' Too slow for dictation.' : ''}`;
}
