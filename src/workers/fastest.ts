// Chooses the faster back end for the encoder and for the decoder, from the timings of both.
import { bestWidth, WINDOW_TOKENS } from '../decoding/drafting/budget.ts';
import type { Speed } from '../model/speed.ts';
import type { BackendName } from '../transcript/types.ts';
import type { Placement, PlacementWish } from './placement.ts';

export type Speeds = Record<BackendName, Speed>;
type Halves = Omit<Placement, 'reason'>;

/** A GPU whose first variants are this many times slower than the processor is not worth tuning. */
const HOPELESS = 4;
export const PLACES = { wasm: 'the processor', webgpu: 'WebGPU' };

export const isHopeless = ({ webgpu, wasm }: Speeds): boolean => webgpu.encoder > HOPELESS * wasm.encoder;

/** The time to decode a window. The extra round trip is for its sketch. */
const decodingMs = ({ memory, pass }: Speed): number => memory + pass.roundTrip + WINDOW_TOKENS * bestWidth(pass).ms;

function windowMs(speeds: Speeds, { backend, encoder }: Halves): number {
  const readback = encoder === 'webgpu' && backend === 'wasm' ? speeds.webgpu.pass.roundTrip : 0;
  return speeds[encoder].encoder + readback + decodingMs(speeds[backend]);
}

function figuresOf({ webgpu, wasm }: Speeds, adapter: string): string {
  const ms = (value: number): string => `${Math.round(value)} ms`;
  const halves = (speed: Speed): string => `${ms(speed.encoder)} to encode and ${ms(decodingMs(speed))} to decode`;
  return (
    `By timings on this device, 10 s of speech take about ${halves(wasm)} on the processor, and ${halves(webgpu)} ` +
    `on WebGPU (${adapter}), where each answer takes ${ms(webgpu.pass.roundTrip)} to come back.`
  );
}

/** The fastest placement that the wish allows. A tie goes to the processor, which needs no further download. */
export function fastest(wish: PlacementWish, speeds: Speeds, adapter: string): Placement {
  const allowed = (asked: PlacementWish['backend']): BackendName[] => (asked === 'auto' ? ['wasm', 'webgpu'] : [asked]);
  const best = allowed(wish.backend)
    .flatMap((backend) => allowed(wish.encoder).map((encoder) => ({ backend, encoder })))
    .reduce((least, next) => (windowMs(speeds, next) < windowMs(speeds, least) ? next : least));
  const why = (half: keyof Halves): string =>
    `on ${PLACES[best[half]]}, ${wish[half] === 'auto' ? 'where it is faster' : 'as was asked'}`;
  const halves =
    why('encoder') === why('backend')
      ? `The model runs ${why('backend')}.`
      : `The encoder runs ${why('encoder')}, and the decoder ${why('backend')}.`;
  return { ...best, reason: `${halves} ${figuresOf(speeds, adapter)}` };
}
