import type { DecoderNetwork, Feeds, LanesOf, Program } from '../ops.ts';
import type { Matrix } from '../weights.ts';
import type { Buffers } from './buffers.ts';
import { decoderOps } from './decoder-ops.ts';
import type { Gpu } from './gpu.ts';
import { feedsAfter } from './ops/follow-up.ts';
import { type RunProfile, STAMP_BYTES, Stopwatch, summarize } from './profiler.ts';
import { assert, type Launch, Recorder, type Step, type Value } from './recorder.ts';
import { placeScratch } from './scratch.ts';
import type { Choices } from './variants.ts';

/** Each step's `Params` start at a multiple of WebGPU's default `minUniformBufferOffsetAlignment`. */
const PARAMS_BYTES = 256;

/** What the programs of one back end share. */
export interface Context {
  gpu: Gpu;
  buffers: Buffers;
  choices: Choices;
  onProfile?: (profile: RunProfile) => void;
}

interface BoundStep extends Pick<Step, 'launch'> {
  file: string;
  pipeline: GPUComputePipeline;
  bindGroup: GPUBindGroup;
}

type Dispatch = BoundStep & Launch;

/** Records a network, compiles its kernels side by side, and allocates all that its runs will need. */
export async function record<Output extends string>(
  context: Context,
  network: (recorder: Recorder) => Record<Output, Value>,
  lanesOf?: LanesOf,
): Promise<GpuProgram<Output>> {
  const { gpu, buffers, choices } = context;
  const recorder = new Recorder(buffers, choices, lanesOf);
  const outputs = await gpu.guard(() => network(recorder));
  const pipelines = await Promise.all(recorder.steps.map(({ kernel }) => gpu.pipeline(kernel)));
  return gpu.guard(() => new GpuProgram(context, recorder, outputs, pipelines));
}

export function compile<Output extends string>(
  context: Context,
  network: DecoderNetwork<Output>,
  lanesOf?: LanesOf,
): Promise<GpuProgram<Output>> {
  return record(context, (recorder) => network(decoderOps(recorder)), lanesOf);
}

/** Where one pass left an output in the readback buffer. */
interface Region {
  name: string;
  start: number;
  rows: number;
  width: number;
}

/** An output's regions as one matrix. */
function gather(bytes: ArrayBuffer, regions: Region[], { holdsIntegers }: Value): Matrix {
  const [{ width }] = regions;
  const parts = regions.map(
    ({ start, rows }) => new (holdsIntegers ? Int32Array : Float32Array)(bytes, start, rows * width),
  );
  const data = new Float32Array(parts.reduce((sum, { length }) => sum + length, 0));
  let filled = 0;
  for (const part of parts) {
    data.set(part, filled);
    filled += part.length;
  }
  return { rows: regions.reduce((sum, { rows }) => sum + rows, 0), width, data };
}

/** A run is a submit for each pass and at most one readback, and creates no buffer or bind group. */
export class GpuProgram<Output extends string> implements Program<Output> {
  private readonly context: Context;
  private readonly recorder: Recorder;
  private readonly steps: BoundStep[];
  private readonly outputs: { name: string; value: Value; buffer: GPUBuffer }[];
  private readonly params: GPUBuffer;
  private readonly paramWords: Uint32Array<ArrayBuffer>;
  private readonly readback: GPUBuffer;
  private readonly stopwatch?: Stopwatch;

  constructor(context: Context, recorder: Recorder, outputs: Record<Output, Value>, pipelines: GPUComputePipeline[]) {
    const { buffers, onProfile } = context;
    const { device } = context.gpu;
    const { steps } = recorder;
    const values = Object.values<Value>(outputs);
    const uses = [...steps.map((step) => step.buffers), values.map(({ buffer }) => buffer)];
    const bufferOf = placeScratch(uses, (bytes) => buffers.create(bytes));

    this.context = context;
    this.recorder = recorder;
    this.outputs = Object.entries<Value>(outputs).map(([name, value]) => ({
      name,
      value,
      buffer: bufferOf(value.buffer),
    }));
    this.params = buffers.create(PARAMS_BYTES * steps.length, GPUBufferUsage.UNIFORM | GPUBufferUsage.COPY_DST);
    this.paramWords = new Uint32Array(this.params.size / 4);
    this.steps = steps.map(({ kernel, buffers: bindings, launch }, index) => {
      const pipeline = pipelines[index];
      const params = { buffer: this.params, offset: PARAMS_BYTES * index, size: PARAMS_BYTES };
      const resources = [params, ...bindings.map((binding) => ({ buffer: bufferOf(binding) }))];
      const entries = resources.map((resource, binding) => ({ binding, resource }));
      const bindGroup = device.createBindGroup({ layout: pipeline.getBindGroupLayout(0), entries });
      return { file: kernel.file, pipeline, bindGroup, launch };
    });

    if (onProfile && device.features.has('timestamp-query'))
      this.stopwatch = new Stopwatch(device, buffers, steps.length);
    const room = ({ maxRows, width, readRows = maxRows }: Value): number => 4 * width * readRows;
    const bytes = values.reduce((sum, value) => sum + room(value), STAMP_BYTES * steps.length);
    this.readback = buffers.create(bytes, GPUBufferUsage.MAP_READ | GPUBufferUsage.COPY_DST);
  }

  /** `repeats` runs the steps that many times over and waits for them, for timing. */
  async run(feeds: Feeds, repeats?: number): Promise<Record<Output, Matrix>> {
    const { gpu, buffers } = this.context;
    buffers.checkOpen();
    try {
      return await gpu.guard(() => this.execute(feeds, repeats));
    } catch (thrown) {
      buffers.checkOpen();
      throw thrown;
    }
  }

  private async execute(first: Feeds, repeats?: number): Promise<Record<Output, Matrix>> {
    const { gpu, onProfile } = this.context;
    const regions: Region[] = [];
    let end = this.stopwatch ? STAMP_BYTES * this.steps.length : 0;
    let dispatches: Dispatch[] = [];
    for (let feeds = first; ; feeds = feedsAfter(feeds)) {
      for (const check of this.recorder.checks) check(feeds);
      const encoder = gpu.device.createCommandEncoder();
      this.fill(encoder, feeds, feeds !== first);
      dispatches = this.plan(feeds);
      this.encode(encoder, dispatches, repeats ?? 1);
      this.stopwatch?.copyTo(encoder, this.readback, dispatches.length);
      for (const { name, value, buffer } of this.outputs) {
        const region = { name, start: end, rows: value.rows(feeds), width: value.usedWidth?.(feeds) ?? value.width };
        end += 4 * region.rows * region.width;
        assert(end <= this.readback.size, 'no more follow-ups than one readback holds');
        if (region.rows > 0) encoder.copyBufferToBuffer(buffer, 0, this.readback, region.start, end - region.start);
        regions.push(region);
      }
      // With nothing to read, a token word still makes the mapping wait for the work.
      if (end === 0 && repeats !== undefined) {
        end = 4;
        encoder.clearBuffer(this.readback, 0, end);
      }
      gpu.device.queue.submit([encoder.finish()]);
      if (!feeds.followUps?.length) break;
    }

    const bytes = end === 0 ? new ArrayBuffer(0) : await this.read(end);
    const stamps = this.stopwatch && new BigUint64Array(bytes, 0, 2 * dispatches.length);
    const names = this.outputs.map(({ name }) => name);
    onProfile?.(summarize(names, dispatches, stamps));
    const results: Record<string, Matrix> = {};
    for (const { name, value } of this.outputs) {
      const own = regions.filter((region) => region.name === name);
      results[name] = gather(bytes, own, value);
    }
    return results;
  }

  private async read(length: number): Promise<ArrayBuffer> {
    await this.readback.mapAsync(GPUMapMode.READ, 0, length);
    const bytes = this.readback.getMappedRange(0, length).slice(0);
    this.readback.unmap();
    return bytes;
  }

  private fill(encoder: GPUCommandEncoder, feeds: Feeds, isFollowUp: boolean): void {
    const { queue } = this.context.gpu.device;
    for (const { buffer, read, isOfPass } of this.recorder.feeds.values()) {
      if (isFollowUp && isOfPass) continue;
      const data = read(feeds);
      // A copy on the device lets the bind groups stay as they are.
      if (!ArrayBuffer.isView(data)) encoder.copyBufferToBuffer(data.buffer, 0, buffer, 0, 4 * data.rows * data.width);
      else if (data.byteLength > 0) queue.writeBuffer(buffer, 0, data.buffer, data.byteOffset, data.byteLength);
    }
  }

  private plan(feeds: Feeds): Dispatch[] {
    const dispatches: Dispatch[] = [];
    for (const [index, step] of this.steps.entries()) {
      const launch = step.launch(feeds);
      if (!launch) continue;
      assert(4 * launch.params.length <= PARAMS_BYTES, `at most ${PARAMS_BYTES} bytes of parameters`);
      this.paramWords.set(launch.params, (PARAMS_BYTES / 4) * index);
      dispatches.push({ ...step, ...launch });
    }
    this.context.gpu.device.queue.writeBuffer(this.params, 0, this.paramWords);
    return dispatches;
  }

  private encode(encoder: GPUCommandEncoder, dispatches: Dispatch[], repeats: number): void {
    const batches = this.stopwatch ? dispatches.map((dispatch) => [dispatch]) : [dispatches];
    for (const [index, batch] of batches.entries()) {
      const pass = encoder.beginComputePass(this.stopwatch?.around(index));
      for (let repeat = 0; repeat < repeats; repeat++) {
        for (const { pipeline, bindGroup, workgroups } of batch) {
          pass.setPipeline(pipeline);
          pass.setBindGroup(0, bindGroup);
          pass.dispatchWorkgroups(...workgroups);
        }
      }
      pass.end();
    }
  }
}
