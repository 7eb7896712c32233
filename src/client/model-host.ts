import { proxy, type Remote } from 'comlink';
import type { AudioWindow } from '../audio/types.ts';
import type { WindowRequest, WindowResult } from '../decoding/types.ts';
import { hasCode, messageOf, type Warning } from '../errors.ts';
import { causeOf } from '../ops/webgpu/guard.ts';
import type { Matrix } from '../ops/weights.ts';
import { unlessAborted } from '../platform/abort.ts';
import type { WordVoices } from '../speakers/types.ts';
import type { LoadEvent, ModelInfo, ModelWorker } from '../workers/model.ts';
import { type Placement, type PlacementWish, type Plan, usesGpu } from '../workers/placement.ts';
import { assetUrl, runtimeFiles } from './assets.ts';
import { SupervisedWorker } from './supervised-worker.ts';

/** A window that brings down this many workers is given up. */
const MAX_ATTEMPTS = 3;

const isBreakdown = (thrown: unknown): boolean => hasCode(thrown, 'worker-failed', 'backend-failed');

const onProcessor = (reason: string): Plan => ({
  backend: 'wasm',
  encoder: 'wasm',
  reason,
  wish: { backend: 'wasm', encoder: 'wasm' },
});

/** A call's result, with a warning for each worker that broke down on the way. */
interface Answer<Result> {
  result: Result;
  warnings: Warning[];
}

/** Keeps a model worker going: a new one takes over from one that dies, on the processor if WebGPU fails again. */
export class ModelHost {
  placement: Placement = onProcessor('');
  #plan = onProcessor('');
  readonly #url: string;
  readonly #lifetime: AbortSignal;
  readonly #onEvent: (event: LoadEvent) => void;
  #worker: SupervisedWorker<ModelWorker>;
  #restarting?: Promise<unknown>;
  #calls = 0;

  constructor(url: string, lifetime: AbortSignal, onEvent: (event: LoadEvent) => void) {
    this.#url = url;
    this.#lifetime = lifetime;
    this.#onEvent = onEvent;
    this.#worker = this.#spawn();
  }

  async place(wish: PlacementWish): Promise<void> {
    this.#plan = await this.#worker.call(this.#worker.api.plan(wish));
  }

  async load(mayLeaveGpu: boolean): Promise<ModelInfo> {
    const worker = this.#worker;
    const files = runtimeFiles(this.#plan.encoder);
    try {
      const { info, placement } = await worker.call(
        worker.api.load(this.#url, this.#plan, files, proxy(this.#onEvent)),
      );
      this.placement = placement;
      return info;
    } catch (thrown) {
      worker.end(thrown);
      if (!(mayLeaveGpu && usesGpu(this.#plan) && isBreakdown(thrown))) throw thrown;
      this.#leaveGpu(thrown);
      this.#worker = this.#spawn();
      return this.load(false);
    }
  }

  async recognize(
    windows: readonly AudioWindow[],
    request: WindowRequest,
    signal: AbortSignal,
    onSketch?: (text: string) => void,
  ): Promise<WindowResult[]> {
    const { result, warnings } = await this.#call(signal, windows[0].start, (api, id) =>
      api.recognize(id, windows, request, onSketch && proxy(onSketch)),
    );
    const [first, ...others] = result;
    return [{ ...first, warnings: [...warnings, ...first.warnings] }, ...others];
  }

  /** Lets a GPU encode a window while the host drafts for earlier ones. If this is lost, it is encoded in its turn. */
  expect({ mel }: AudioWindow): void {
    if (this.placement.backend === 'webgpu' && !this.#worker.dead) this.#worker.api.expect(mel).catch(() => {});
  }

  embedVoices(windows: readonly AudioWindow[], signal: AbortSignal): Promise<Answer<Matrix[]>> {
    return this.#call(signal, windows[0].start, (api) => api.embedVoices(windows, assetUrl('voiceNetwork')));
  }

  assignSpeakers(words: WordVoices, count: number | undefined, signal: AbortSignal): Promise<Answer<Uint8Array>> {
    return this.#call(signal, undefined, (api) => api.assignSpeakers(words, count));
  }

  /** Asks again of a new worker if one breaks down. `position` is where in the recording the work is, in seconds. */
  async #call<Result>(
    signal: AbortSignal,
    position: number | undefined,
    ask: (api: Remote<ModelWorker>, id: number) => Promise<Result>,
  ): Promise<Answer<Result>> {
    const causes: unknown[] = [];
    for (let attempt = 1; ; attempt++) {
      if (this.#worker.dead) causes.push(this.#worker.causeOfDeath);
      const id = this.#calls++;
      let worker: SupervisedWorker<ModelWorker> | undefined;
      try {
        worker = await unlessAborted(this.#ready(), signal);
        const result = await unlessAborted(worker.call(ask(worker.api, id)), signal);
        const resumed = `Work went on${position === undefined ? '' : ` from ${position.toFixed(1)} s,`} on ${this.placement.backend}.`;
        const warnings = causes.map(
          (cause): Warning => ({ code: 'recovered', message: `${messageOf(cause)} ${resumed}` }),
        );
        return { result, warnings };
      } catch (thrown) {
        if (signal.aborted) void worker?.api.cancel(id);
        if (!isBreakdown(thrown)) throw thrown;
        if (worker?.dead === false && usesGpu(this.placement)) this.#stepDown(thrown);
        worker?.end(thrown);
        if (attempt === MAX_ATTEMPTS) throw thrown;
        if (attempt === MAX_ATTEMPTS - 1 && usesGpu(this.placement)) this.#leaveGpu(thrown);
      }
    }
  }

  /** After a first failure the GPU goes on in float32, and after a second the processor takes over. */
  #stepDown(thrown: unknown): void {
    if (this.#plan.float16Fault) this.#leaveGpu(thrown);
    else this.#plan = { ...this.#plan, float16Fault: `WebGPU failed in a job (${causeOf(thrown)})` };
  }

  #leaveGpu(thrown: unknown): void {
    this.#plan = onProcessor(`The processor took over when WebGPU failed. ${messageOf(thrown)}`);
  }

  /** Jobs that find the worker dead share one restart. */
  async #ready(): Promise<SupervisedWorker<ModelWorker>> {
    if (this.#worker.dead && !this.#restarting) {
      this.#worker = this.#spawn();
      this.#restarting = this.load(true).finally(() => {
        this.#restarting = undefined;
      });
    }
    await this.#restarting;
    return this.#worker;
  }

  #spawn(): SupervisedWorker<ModelWorker> {
    return new SupervisedWorker('model', assetUrl('modelWorker'), this.#lifetime);
  }
}
