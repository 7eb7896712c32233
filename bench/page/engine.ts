import type { TranscribeOptions, TranscriberOptions } from '../../src/client/types.ts';

/** Sotto, and how to load and call it. */
export interface SottoSpec extends Pick<TranscriberOptions, 'backend' | 'encoder'> {
  engine: 'Sotto';
  model: string;
  options?: TranscribeOptions;
  /** Hides float16 from the workers' WebGPU, as on a device without it. */
  float32?: boolean;
  /** Where `lib/` and `models/` are served. Default `/`. */
  root?: string;
}

/** Another runtime, at one of its weight formats. */
export interface PeerSpec {
  engine: 'transformers.js' | 'whisper.cpp';
  model: string;
  variant: string;
  /** Where transformers.js runs each half. Default wasm. */
  encoder?: 'wasm' | 'webgpu';
  decoder?: 'wasm' | 'webgpu';
}

/** What a tab runs. */
export type EngineSpec = SottoSpec | PeerSpec;

/** A loaded runtime: English speech at 16 kHz in, text out. */
export type Engine = (samples: Float32Array) => Promise<string>;

/** Imports a module that the benchmark's server offers. */
export function importServed<Module>(url: string): Promise<Module> {
  return import(url);
}

/** A response that is known to be good. */
export async function fetchOk(url: string): Promise<Response> {
  const response = await fetch(url);
  if (!response.ok) throw new Error(`${url}: HTTP ${response.status}`);
  return response;
}
