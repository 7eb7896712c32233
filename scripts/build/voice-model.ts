import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';

/** Of `silero_vad/data/silero_vad.onnx` in Silero's own release, silero-vad 6.2.0 on PyPI. */
const RELEASED = '1a153a22f4509e292a94e67d6f9b85e8deb25b4988682b7e174c65279d8788e3';
const SHIPPED = createRequire(import.meta.url).resolve('@ricky0123/vad-web/dist/silero_vad_v6.onnx');

/** The voice-activity model comes from a third party's package, so a build makes sure that it is Silero's. */
export function checkVoiceModel(path = SHIPPED): void {
  const sha256 = createHash('sha256').update(readFileSync(path)).digest('hex');
  if (sha256 === RELEASED) return;
  throw new Error(`${path} is not Silero VAD 6.2.0: its SHA-256 is ${sha256}, and not ${RELEASED}. Run \`npm ci\`.`);
}
