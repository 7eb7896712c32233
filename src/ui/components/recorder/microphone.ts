/** The microphones to choose from. Browsers name them only once the user has allowed one. */
export async function listMicrophones(): Promise<MediaDeviceInfo[]> {
  const devices = (await navigator.mediaDevices?.enumerateDevices().catch(() => undefined)) ?? [];
  return devices.filter(({ kind, label, deviceId }) => kind === 'audioinput' && label && deviceId !== 'default');
}

/** Measures how loud a stream is. */
export class LevelMeter {
  readonly #context = new AudioContext();
  readonly #analyser = new AnalyserNode(this.#context, { fftSize: 4096 });
  readonly #samples = new Float32Array(this.#analyser.fftSize);

  constructor(stream: MediaStream) {
    this.#context.createMediaStreamSource(stream).connect(this.#analyser);
  }

  /** From 0, at -60 dB and below, to 1, at -12 dB and above. */
  read(): number {
    this.#analyser.getFloatTimeDomainData(this.#samples);
    const power = this.#samples.reduce((sum, sample) => sum + sample * sample, 0) / this.#samples.length;
    return Math.min(1, Math.max(0, (10 * Math.log10(power) + 60) / 48));
  }

  close(): void {
    void this.#context.close();
  }
}
