import type { Feeds } from '../ops.ts';
import { Buffers } from './buffers.ts';
import type { Gpu } from './gpu.ts';
import { msOfPass, STAMP_BYTES, Stopwatch } from './profiler.ts';
import type { GpuProgram } from './program.ts';
import { readBytes } from './readback.ts';

/**
 * The shortest times that can be trusted. Chrome rounds timestamps to 0.1 ms, and a page's clock can be as coarse as 1
 * ms.
 */
const CLEAR_MS = { stamps: 2, clock: 8 };
const MOST_REPEATS = 1 << 14;
/** An empty readback that takes longer than this is waiting for a timer in the browser, as Firefox's do. */
const LATE_MS = 20;

/** Something to time. */
export interface Work {
  program: Pick<GpuProgram<string>, 'repeat'>;
  feeds: Feeds;
}

type Batch = readonly (Work & { repeats: number })[];

/** Times work on a device, without the wait for its result: by timestamp queries, or else by the clock. */
export class Timer {
  /** What waiting for a readback takes when there is no work. */
  roundTripMs = 0;
  private readonly gpu: Gpu;
  private hasStamps: boolean;

  static async start(gpu: Gpu): Promise<Timer> {
    const timer = new Timer(gpu);
    const trips: number[] = [];
    while (trips.length < 5) trips.push(await timer.byClock([]));
    timer.roundTripMs = trips.sort((a, b) => a - b)[2];
    return timer;
  }

  private constructor(gpu: Gpu) {
    this.gpu = gpu;
    this.hasStamps = gpu.device.features.has('timestamp-query');
  }

  /** Whether each timing takes a large part of a second. */
  get isSlow(): boolean {
    return !this.hasStamps && this.roundTripMs > LATE_MS;
  }

  /**
   * The milliseconds of one run of each work, which is repeated until it takes long enough to measure. With timestamp
   * queries, all are timed together. Otherwise they are timed one by one, and those not reached by `deadline` are left
   * out.
   */
  async time(works: readonly Work[], deadline = Infinity): Promise<number[]> {
    const runs = works.map((work) => ({ ...work, repeats: 1, ms: 0, isClear: false }));
    for (let open = runs; open.length > 0; open = runs.filter(({ isClear }) => !isClear)) {
      if (!this.hasStamps && performance.now() > deadline) break;
      const batch = this.hasStamps ? open : open.slice(0, 1);
      // Twice, since the first run pays for warming up, and either may be interrupted.
      const times = await this.measure([...batch, ...batch]);
      const clearMs = this.hasStamps ? CLEAR_MS.stamps : Math.max(CLEAR_MS.clock, 3 * this.roundTripMs);
      for (const [index, run] of batch.entries()) {
        const ms = Math.min(times[index], times[batch.length + index]);
        run.ms = ms / run.repeats;
        run.isClear = ms >= clearMs || run.repeats === MOST_REPEATS;
        run.repeats = Math.min(MOST_REPEATS, run.repeats * Math.min(16, Math.ceil((1.5 * clearMs) / ms)));
      }
    }
    const firstOpen = runs.findIndex(({ isClear }) => !isClear);
    return runs.slice(0, firstOpen < 0 ? undefined : firstOpen).map(({ ms }) => ms);
  }

  private async measure(batch: Batch): Promise<number[]> {
    if (this.hasStamps) {
      const start = performance.now();
      const times = await this.byStamps(batch);
      // Some drivers offer timestamps, and write none.
      this.hasStamps = times.some(Boolean) || performance.now() - start < 2 * this.roundTripMs + LATE_MS;
      if (this.hasStamps) return times;
    }
    const times: number[] = [];
    for (const work of batch) times.push(Math.max(0, (await this.byClock([work])) - this.roundTripMs));
    return times;
  }

  private async byStamps(batch: Batch): Promise<number[]> {
    const bytes = await this.submitAndRead(STAMP_BYTES * batch.length, (buffers, encoder, readback) => {
      const stopwatch = new Stopwatch(this.gpu.device, buffers, batch.length);
      for (const [at, { program, feeds, repeats }] of batch.entries())
        program.repeat(feeds, repeats, stopwatch.around(at));
      stopwatch.copyTo(encoder, readback, batch.length);
    });
    return batch.map((_, index) => msOfPass(new BigUint64Array(bytes), index));
  }

  private async byClock(batch: Batch): Promise<number> {
    const start = performance.now();
    await this.submitAndRead(4, (_, encoder, readback) => {
      for (const { program, feeds, repeats } of batch) program.repeat(feeds, repeats);
      // Writing a word makes the mapping wait for the work.
      encoder.clearBuffer(readback, 0, 4);
    });
    return performance.now() - start;
  }

  private submitAndRead(
    length: number,
    fill: (buffers: Buffers, encoder: GPUCommandEncoder, readback: GPUBuffer) => void,
  ): Promise<ArrayBuffer> {
    const { device } = this.gpu;
    const buffers = new Buffers(device);
    const reading = this.gpu.guard(() => {
      const readback = buffers.create(length, GPUBufferUsage.MAP_READ | GPUBufferUsage.COPY_DST);
      const encoder = device.createCommandEncoder();
      fill(buffers, encoder, readback);
      device.queue.submit([encoder.finish()]);
      return readBytes(readback, length, (bytes) => bytes.slice(0));
    });
    return reading.finally(() => buffers.dispose());
  }
}
