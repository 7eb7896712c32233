import type { DecoderNetwork, Feeds, LanesOf, Program } from '../ops.ts';
import type { Matrix } from '../weights.ts';
import type { Buffers } from './buffers.ts';
import { decoderOps } from './decoder-ops.ts';
import type { Gpu } from './gpu.ts';
import { feedsAfter } from './ops/follow-up.ts';
import { overflowFailure } from './overflow.ts';
import { type RunProfile, STAMP_BYTES, Stopwatch, summarize } from './profiler.ts';
import { bytesOf, gather, Readbacks, type Region } from './readback.ts';
import { assert, type Launch, Recorder, type Step, type Value } from './recorder.ts';
import { type Binding, placeScratch } from './scratch.ts';
import type { Choices } from './variants.ts';

/** Each step's `Params` start at a multiple of WebGPU's default `minUniformBufferOffsetAlignment`. */
const PARAMS_BYTES = 256;

const createReadbacks = (buffers: Buffers): Readbacks => new Readbacks(buffers);

/** What the programs of one back end share. */
export interface Context {
  gpu: Gpu;
  buffers: Buffers;
  choices: Choices;
  /** Receives each run's profile. Profiling puts each dispatch in its own compute pass, which slows the run. */
  onProfile?: (profile: RunProfile) => void;
  /** Rejects if a kernel in one of these files of wgsl/ is wrong on this device. */
  checkKernels?: (files: string[]) => Promise<void>;
}

interface CompiledStep extends Pick<Step, 'launch' | 'buffers'> {
  file: string;
  pipeline: GPUComputePipeline;
  /** Its bind group, and the buffers in it. */
  bound?: { buffers: GPUBuffer[]; group: GPUBindGroup };
}

type Dispatch = Pick<CompiledStep, 'file' | 'pipeline'> & Launch & { bindGroup: GPUBindGroup };

/** Records a network, compiles its kernels in parallel, and allocates its buffers, except those that grow on demand. */
export async function record<Output extends string>(
  context: Context,
  network: (recorder: Recorder) => Record<Output, Value>,
  lanesOf?: LanesOf,
): Promise<GpuProgram<Output>> {
  const { gpu, buffers, choices } = context;
  const recorder = new Recorder(buffers, choices, lanesOf);
  const outputs = await gpu.guard(() => network(recorder));
  recorder.finish(Object.values(outputs));
  const kernels = recorder.steps.map(({ kernel }) => kernel);
  const [pipelines] = await Promise.all([
    Promise.all(kernels.map((kernel) => gpu.pipeline(kernel))),
    context.checkKernels?.(kernels.map(({ file }) => file)),
  ]);
  return gpu.guard(() => new GpuProgram(context, recorder, outputs, pipelines));
}

export function compile<Output extends string>(
  context: Context,
  network: DecoderNetwork<Output>,
  lanesOf?: LanesOf,
): Promise<GpuProgram<Output>> {
  return record(context, (recorder) => network(decoderOps(recorder)), lanesOf);
}

/** A run takes one submit for each pass and at most one readback. It allocates only if a buffer has to grow. */
export class GpuProgram<Output extends string> implements Program<Output> {
  private readonly context: Context;
  private readonly recorder: Recorder;
  private readonly steps: CompiledStep[];
  private readonly outputs: [name: string, value: Value][];
  private readonly bufferOf: (binding: Binding) => GPUBuffer;
  private readonly params: GPUBuffer;
  private readonly paramWords: Uint32Array<ArrayBuffer>;
  private readonly readbacks: Readbacks;
  private readonly stopwatch?: Stopwatch;

  constructor(context: Context, recorder: Recorder, outputs: Record<Output, Value>, pipelines: GPUComputePipeline[]) {
    const { buffers, onProfile } = context;
    const { device } = context.gpu;
    const { steps } = recorder;
    this.context = context;
    this.recorder = recorder;
    this.outputs = Object.entries<Value>(outputs);
    const uses = [...steps.map((step) => step.buffers), this.outputs.map(([, { buffer }]) => buffer)];
    this.bufferOf = placeScratch(uses, buffers);
    this.params = buffers.create(PARAMS_BYTES * steps.length, GPUBufferUsage.UNIFORM | GPUBufferUsage.COPY_DST);
    this.paramWords = new Uint32Array(this.params.size / 4);
    this.steps = steps.map(({ kernel, ...step }, index) => ({
      ...step,
      file: kernel.file,
      pipeline: pipelines[index],
    }));
    for (const index of steps.keys()) this.bind(index);
    if (onProfile && device.features.has('timestamp-query'))
      this.stopwatch = new Stopwatch(device, buffers, steps.length);
    this.readbacks = buffers.storeOf(buffers, createReadbacks);
  }

  async run(feeds: Feeds): Promise<Record<Output, Matrix>> {
    const { gpu, buffers } = this.context;
    buffers.checkOpen();
    try {
      return await gpu.guard(() => this.execute(feeds));
    } catch (thrown) {
      buffers.checkOpen();
      throw thrown;
    }
  }

  /** For timing: submits the steps so many times over, in one compute pass, and reads nothing back. */
  repeat(feeds: Feeds, times: number, descriptor?: GPUComputePassDescriptor): void {
    const { device } = this.context.gpu;
    const encoder = device.createCommandEncoder();
    encodePass(encoder, this.plan(feeds, false), descriptor, times);
    device.queue.submit([encoder.finish()]);
  }

  private async execute(first: Feeds): Promise<Record<Output, Matrix>> {
    const { stopwatch, outputs } = this;
    const passes = [first];
    while (passes[passes.length - 1].followUps?.length) passes.push(feedsAfter(passes[passes.length - 1]));
    const { device, overflowFlag } = this.context.gpu;
    const flag = outputs.length > 0 ? overflowFlag : undefined;
    const flagAt = stopwatch ? STAMP_BYTES * this.steps.length : 0;
    let end = flagAt + (flag?.size ?? 0);
    const sizes = passes.flatMap((feeds) =>
      outputs.map(([, value]) => bytesOf(value, value.rows(feeds) * value.width)),
    );
    const room = sizes.reduce((sum, size) => sum + size, end);

    const regions: Region[] = [];
    let dispatches: Dispatch[] = [];
    const submit = (readback: GPUBuffer): number => {
      for (const feeds of passes) {
        const encoder = device.createCommandEncoder();
        dispatches = this.plan(feeds, feeds !== first);
        const batches = stopwatch ? dispatches.map((dispatch) => [dispatch]) : [dispatches];
        for (const [index, batch] of batches.entries()) encodePass(encoder, batch, stopwatch?.around(index));
        stopwatch?.copyTo(encoder, readback, dispatches.length);
        if (flag) encoder.copyBufferToBuffer(flag, 0, readback, flagAt, flag.size);
        for (const [name, value] of outputs) {
          const { buffer, offset = 0, rows, width, usedWidth } = value;
          const region = { name, start: end, rows: rows(feeds), width: usedWidth?.(feeds) ?? width };
          const size = bytesOf(value, region.rows * region.width);
          if (size > 0) encoder.copyBufferToBuffer(this.bufferOf(buffer), offset, readback, end, size);
          end += size;
          regions.push(region);
        }
        device.queue.submit([encoder.finish()]);
      }
      return end;
    };

    return this.readbacks.read(room, submit, (bytes) => {
      if (flag && new Uint32Array(bytes, flagAt, 1)[0]) throw overflowFailure();
      const stamps = stopwatch && new BigUint64Array(bytes, 0, 2 * dispatches.length);
      const names = outputs.map(([name]) => name);
      this.context.onProfile?.(summarize(names, dispatches, stamps));
      const results: Record<string, Matrix> = {};
      for (const [name, value] of outputs) {
        const own = regions.filter((region) => region.name === name);
        results[name] = gather(bytes, own, value);
      }
      return results;
    });
  }

  /** Writes a pass's feeds and parameters, and gives its dispatches. */
  private plan(feeds: Feeds, isFollowUp: boolean): Dispatch[] {
    for (const prepare of this.recorder.preparations) prepare(feeds);
    for (const { buffer, read, isOfPass, offset = 0 } of this.recorder.feeds.values()) {
      if (!(isFollowUp && isOfPass)) buffer.fill(read(feeds), offset);
    }
    const dispatches: Dispatch[] = [];
    for (const [index, step] of this.steps.entries()) {
      const launch = step.launch(feeds);
      if (!launch) continue;
      assert(4 * launch.params.length <= PARAMS_BYTES, `at most ${PARAMS_BYTES} bytes of parameters`);
      this.paramWords.set(launch.params, (PARAMS_BYTES / 4) * index);
      dispatches.push({ ...launch, file: step.file, pipeline: step.pipeline, bindGroup: this.bind(index) });
    }
    this.context.gpu.device.queue.writeBuffer(this.params, 0, this.paramWords);
    return dispatches;
  }

  /** A step's bind group, made again if one of its buffers has been replaced. */
  private bind(index: number): GPUBindGroup {
    const step = this.steps[index];
    const buffers = step.buffers.map(this.bufferOf);
    if (step.bound?.buffers.every((buffer, at) => buffer === buffers[at])) return step.bound.group;
    const params = { buffer: this.params, offset: PARAMS_BYTES * index, size: PARAMS_BYTES };
    const resources = [params, ...buffers.map((buffer) => ({ buffer }))];
    const entries = resources.map((resource, binding) => ({ binding, resource }));
    const group = this.context.gpu.device.createBindGroup({ layout: step.pipeline.getBindGroupLayout(0), entries });
    step.bound = { buffers, group };
    return group;
  }
}

function encodePass(
  encoder: GPUCommandEncoder,
  dispatches: Dispatch[],
  descriptor?: GPUComputePassDescriptor,
  times = 1,
): void {
  const pass = encoder.beginComputePass(descriptor);
  for (let time = 0; time < times; time++) {
    for (const { pipeline, bindGroup, workgroups } of dispatches) {
      pass.setPipeline(pipeline);
      pass.setBindGroup(0, bindGroup);
      pass.dispatchWorkgroups(...workgroups);
    }
  }
  pass.end();
}
