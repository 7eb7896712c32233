import { proxy, type Remote } from 'comlink';
import type { AudioWindow } from '../audio/types.ts';
import type { WindowRequest } from '../decoding/types.ts';
import { messageOf, type Warning } from '../errors.ts';
import { causeOf } from '../ops/webgpu/guard.ts';
import type { Matrix } from '../ops/weights.ts';
import { unlessAborted } from '../platform/abort.ts';
import { importAsset } from '../platform/fetch-asset.ts';
import type { WordVoices } from '../speakers/types.ts';
import type { LoadEvent, ModelInfo, ModelWorker } from '../workers/model.ts';
import { type Placement, type PlacementWish, type Plan, usesGpu } from '../workers/placement.ts';
import { assetUrl, runtimeFiles } from './assets.ts';
import { isBreakdown, outlastBreakdowns, Supervisor } from './supervisor.ts';

const onProcessor = (reason: string): Plan => ({
  backend: 'wasm',
  encoder: 'wasm',
  reason,
  wish: { backend: 'wasm', encoder: 'wasm' },
});
const UNPLANNED = onProcessor('');

/** The job that a call is made for. It is warned of each worker that broke down on the way. */
export interface Caller {
  readonly signal: AbortSignal;
  warn(warnings: readonly Warning[]): void;
}

/** Keeps a model worker going: a new one takes over from one that dies, on the processor if WebGPU fails again. */
export class ModelHost {
  /** Both are known once it has loaded. */
  info!: ModelInfo;
  placement!: Placement;
  #plan = UNPLANNED;
  readonly #workers: Supervisor<ModelWorker>;
  #loading?: Promise<void>;
  #calls = 0;
  /** The list that a worker was last sent. A long one would hold up the page if it went with every window. */
  #sent?: { api: Remote<ModelWorker>; phrases: string };

  constructor(url: string, wish: PlacementWish, lifetime: AbortSignal, onEvent: (event: LoadEvent) => void) {
    const fetchFromHub = async (): Promise<void> =>
      (await importAsset('the code for the hub', () => import('./hub.lazy.ts'))).fetchFromHub(url, lifetime, onEvent);
    this.#workers = new Supervisor('model', lifetime, async (api) => {
      if (this.#plan === UNPLANNED) this.#plan = await api.plan(wish);
      Object.assign(this, await api.load(url, this.#plan, runtimeFiles(), proxy(onEvent), proxy(fetchFromHub)));
    });
  }

  /** Waits for a worker that has the model. Jobs that find the last one dead share one restart. */
  load(mayLeaveGpu: boolean): Promise<void> {
    this.#loading ??= this.#workers
      .start()
      .catch((thrown: unknown) => {
        if (!(mayLeaveGpu && usesGpu(this.#plan) && isBreakdown(thrown))) throw thrown;
        this.#leaveGpu(thrown);
        return this.#workers.start();
      })
      .finally(() => {
        this.#loading = undefined;
      });
    return this.#loading;
  }

  recognize(windows: readonly AudioWindow[], request: WindowRequest, job: Caller, onSketch?: (text: string) => void) {
    return this.#call(job, windows[0].start, (api, id) => {
      const isKnown = this.#sent?.api === api && this.#sent.phrases === request.phrases;
      this.#sent = { api, phrases: request.phrases };
      const sent = { ...request, phrases: isKnown ? undefined : request.phrases };
      return api.recognize(id, windows, sent, onSketch && proxy(onSketch));
    });
  }

  /** Lets a window be encoded while earlier ones are decoded. If this call fails, it is encoded when it is decoded. */
  expect({ mel }: AudioWindow): void {
    this.#workers.tell((api) => api.expect(mel));
  }

  embedVoices(windows: readonly AudioWindow[], job: Caller): Promise<Matrix[]> {
    return this.#call(job, windows[0].start, (api) => api.embedVoices(windows, assetUrl('voiceNetwork')));
  }

  assignSpeakers(words: WordVoices, count: number | undefined, job: Caller): Promise<Uint8Array> {
    return this.#call(job, undefined, (api) => api.assignSpeakers(words, count));
  }

  /** Calls the worker, and repeats the call in a new one if it breaks down. `position` is the work's time in the recording. */
  async #call<Result>(
    job: Caller,
    position: number | undefined,
    ask: (api: Remote<ModelWorker>, id: number) => Promise<Result>,
  ): Promise<Result> {
    const [id, causes]: [number, unknown[]] = [this.#calls++, []];
    const result = await outlastBreakdowns(async (isLast) => {
      const cause = this.#workers.causeOfDeath;
      if (cause) causes.push(cause);
      if (cause && isLast && usesGpu(this.placement)) this.#leaveGpu(cause);
      await unlessAborted(this.load(true), job.signal);
      return this.#workers.call((api, life) =>
        unlessAborted(ask(api, id), job.signal).catch((thrown: unknown) => {
          if (job.signal.aborted) void api.cancel(id);
          else if (isBreakdown(thrown) && !life.signal.aborted) {
            if (usesGpu(this.placement)) this.#stepDown(thrown);
            life.abort(thrown);
          }
          throw thrown;
        }),
      );
    });
    const resumed = `The job resumed${position === undefined ? '' : ` at ${position.toFixed(1)} s`} on ${this.placement.backend}.`;
    job.warn(causes.map((cause) => ({ code: 'recovered', message: `${messageOf(cause)} ${resumed}` })));
    return result;
  }

  /** After a first failure the GPU goes on in float32, and after a second the processor takes over. */
  #stepDown(thrown: unknown): void {
    if (this.#plan.float16Fault) this.#leaveGpu(thrown);
    else this.#plan = { ...this.#plan, float16Fault: `WebGPU failed in a job (${causeOf(thrown)})` };
  }

  #leaveGpu(thrown: unknown): void {
    this.#plan = onProcessor(`The processor took over when WebGPU failed. ${messageOf(thrown)}`);
  }
}
