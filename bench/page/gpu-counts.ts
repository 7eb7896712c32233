/** WebGPU calls made since counting began. */
export interface GpuCounts {
  dispatches: number;
  submits: number;
  readbacks: number;
  buffersCreated: number;
  buffersDestroyed: number;
}

const COUNTED: [counter: keyof GpuCounts, type: string, method: string][] = [
  ['dispatches', 'GPUComputePassEncoder', 'dispatchWorkgroups'],
  ['dispatches', 'GPUComputePassEncoder', 'dispatchWorkgroupsIndirect'],
  ['submits', 'GPUQueue', 'submit'],
  ['readbacks', 'GPUBuffer', 'mapAsync'],
  ['buffersCreated', 'GPUDevice', 'createBuffer'],
  ['buffersDestroyed', 'GPUBuffer', 'destroy'],
];

const counts: GpuCounts = { dispatches: 0, submits: 0, readbacks: 0, buffersCreated: 0, buffersDestroyed: 0 };

/** Wraps the WebGPU calls of this page or worker. Call it once. */
export function startCounting(): void {
  for (const [counter, type, method] of COUNTED) {
    const { prototype } = Reflect.get(globalThis, type);
    const original = prototype[method];
    prototype[method] = function (this: unknown, ...args: unknown[]) {
      counts[counter]++;
      return original.apply(this, args);
    };
  }
}

/** The counts so far. */
export function readCounts(): GpuCounts {
  return counts;
}

/** The adapter's name, marked if it is software. */
export async function describeAdapter(): Promise<string> {
  const info = (await navigator.gpu?.requestAdapter())?.info;
  return info ? `${info.vendor} ${info.architecture}${info.isFallbackAdapter ? ', a software adapter' : ''}` : 'none';
}
