import type { DecoderNetwork, Feeds, Program } from '../ops.ts';
import type { Matrix } from '../weights.ts';
import type { Buffers } from './buffers.ts';
import { decoderOps } from './decoder-ops.ts';
import type { Gpu } from './gpu.ts';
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
export async function compile<Output extends string>(
  context: Context,
  network: DecoderNetwork<Output>,
): Promise<GpuProgram<Output>> {
  const { gpu, buffers, choices } = context;
  const recorder = new Recorder(buffers, choices);
  const outputs = await gpu.guard(() => network(decoderOps(recorder)));
  const pipelines = await Promise.all(recorder.steps.map(({ kernel }) => gpu.pipeline(kernel)));
  return gpu.guard(() => new GpuProgram(context, recorder, outputs, pipelines));
}

/** A run is one submit and one readback, and creates no buffer or bind group. */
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
    const bytes = values.reduce((sum, { maxRows, width }) => sum + 4 * maxRows * width, STAMP_BYTES * steps.length);
    this.readback = buffers.create(bytes, GPUBufferUsage.MAP_READ | GPUBufferUsage.COPY_DST);
  }

  /** `repeats` runs the steps that many times over, for timing them. */
  async run(feeds: Feeds, repeats = 1): Promise<Record<Output, Matrix>> {
    const { gpu, buffers } = this.context;
    buffers.checkOpen();
    try {
      return await gpu.guard(() => this.execute(feeds, repeats));
    } catch (thrown) {
      buffers.checkOpen();
      throw thrown;
    }
  }

  private async execute(feeds: Feeds, repeats: number): Promise<Record<Output, Matrix>> {
    const { device } = this.context.gpu;
    for (const check of this.recorder.checks) check(feeds);
    const encoder = device.createCommandEncoder();
    this.fill(encoder, feeds);
    const dispatches = this.plan(feeds);
    this.encode(encoder, dispatches, repeats);

    this.stopwatch?.copyTo(encoder, this.readback, dispatches.length);
    let end = this.stopwatch ? STAMP_BYTES * dispatches.length : 0;
    const regions = this.outputs.map(({ name, value, buffer }) => {
      const region = { name, start: end, rows: value.rows(feeds), width: value.usedWidth?.(feeds) ?? value.width };
      end += 4 * region.rows * region.width;
      encoder.copyBufferToBuffer(buffer, 0, this.readback, region.start, end - region.start);
      return region;
    });
    // With nothing to read, a token word still makes the mapping wait for the work, and fail if the device is lost.
    if (end === 0) {
      end = 4;
      encoder.clearBuffer(this.readback, 0, end);
    }
    device.queue.submit([encoder.finish()]);

    await this.readback.mapAsync(GPUMapMode.READ, 0, end);
    const bytes = this.readback.getMappedRange(0, end).slice(0);
    this.readback.unmap();

    const stamps = this.stopwatch && new BigUint64Array(bytes, 0, 2 * dispatches.length);
    this.context.onProfile?.(
      summarize(
        regions.map(({ name }) => name),
        dispatches,
        stamps,
      ),
    );
    const results: Record<string, Matrix> = {};
    for (const { name, start, rows, width } of regions) {
      results[name] = { rows, width, data: new Float32Array(bytes, start, rows * width) };
    }
    return results;
  }

  private fill(encoder: GPUCommandEncoder, feeds: Feeds): void {
    const { queue } = this.context.gpu.device;
    for (const { buffer, read } of this.recorder.feeds.values()) {
      const data = read(feeds);
      if (ArrayBuffer.isView(data)) queue.writeBuffer(buffer, 0, data.buffer, data.byteOffset, data.byteLength);
      // A copy on the device lets the bind groups stay as they are.
      else encoder.copyBufferToBuffer(data.buffer, 0, buffer, 0, 4 * data.rows * data.width);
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
