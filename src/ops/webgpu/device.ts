import { asSottoError, messageOf } from '../../errors.ts';

/** onnxruntime-web's attention reads 8 lanes of a subgroup, and gives wrong values where there are fewer. */
const LEAST_SUBGROUP = 8;

/** Raised for onnxruntime-web. Sotto's own kernels stay within the defaults. */
const RAISED_LIMITS = [
  'maxBufferSize',
  'maxStorageBufferBindingSize',
  'maxStorageBuffersPerShaderStage',
  'maxComputeWorkgroupStorageSize',
  'maxComputeWorkgroupsPerDimension',
  'maxComputeInvocationsPerWorkgroup',
  'maxComputeWorkgroupSizeX',
  'maxComputeWorkgroupSizeY',
  'maxComputeWorkgroupSizeZ',
] as const;

/** Not every browser marks these as fallback adapters. */
const SOFTWARE = /swiftshader|llvmpipe|lavapipe|basic render|\bwarp\b/i;

/** What the browser offers. Without an adapter, `description` says why. */
export interface AdapterProbe {
  adapter?: GPUAdapter;
  /** False when WebGPU is emulated on the CPU, where wasm is much faster. */
  hardware: boolean;
  description: string;
}

/** The adapter's name, as far as the browser reveals it. */
export function describeAdapter(info: GPUAdapterInfo | undefined): string {
  const words = [info?.vendor, info?.architecture, info?.device, info?.description];
  return words.filter(Boolean).join(' ') || 'an unnamed adapter';
}

/** Whether the adapter is emulated on the CPU. */
export function isSoftware(info: GPUAdapterInfo | undefined): boolean {
  return info?.isFallbackAdapter === true || SOFTWARE.test(describeAdapter(info));
}

/** Looks for a WebGPU adapter. Never rejects. An adapter gives one device only, so probe again after losing it. */
export async function probeAdapter(): Promise<AdapterProbe> {
  const gpu: GPU | undefined = globalThis.navigator?.gpu;
  if (!gpu) {
    const insecure = globalThis.isSecureContext === false;
    return {
      hardware: false,
      description: insecure ? 'WebGPU needs HTTPS or localhost' : 'this browser has no WebGPU',
    };
  }
  try {
    const adapter = await gpu.requestAdapter({ powerPreference: 'high-performance' });
    if (!adapter) return { hardware: false, description: 'the browser offers no WebGPU adapter' };
    return { adapter, hardware: !isSoftware(adapter.info), description: describeAdapter(adapter.info) };
  } catch (thrown) {
    return { hardware: false, description: `the browser refused a WebGPU adapter (${messageOf(thrown)})` };
  }
}

/** The optional features that Sotto's kernels or onnxruntime-web can use, of those that the adapter offers. */
function featuresFor({ features, info }: GPUAdapter): GPUFeatureName[] {
  const wanted: GPUFeatureName[] = ['timestamp-query', 'shader-f16'];
  if ((info?.subgroupMinSize ?? 0) >= LEAST_SUBGROUP) wanted.push('subgroups');
  return wanted.filter((feature) => features.has(feature));
}

/** A device for both Sotto's kernels and onnxruntime-web. The caller destroys it. */
export async function requestDevice(adapter: GPUAdapter): Promise<GPUDevice> {
  try {
    const device = await adapter.requestDevice({
      label: 'sotto',
      requiredFeatures: featuresFor(adapter),
      requiredLimits: Object.fromEntries(RAISED_LIMITS.map((name) => [name, adapter.limits[name]])),
    });
    // Safari 26.0 lacks `device.adapterInfo`, and onnxruntime-web adds it only to a device that it opens itself.
    return 'adapterInfo' in device ? device : Object.assign(device, { adapterInfo: adapter.info });
  } catch (thrown) {
    throw asSottoError(thrown, 'webgpu-unavailable', "The GPU could not be opened, so use backend: 'wasm'");
  }
}
