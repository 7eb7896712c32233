// `npm test [vitest's arguments]`: gets all that the tests need, then runs them.
import { pullPack, runScript, succeeds } from './run.ts';
import { hasSpeech, SPEECH_DIR } from './speech.ts';
import { ensureLavapipe, ensureOtherPlatforms, ensureTools, ensureWgpu } from './tools.ts';

ensureTools(['chromium', 'ffmpeg', 'flite', 'firefox-esr', 'mesa-vulkan-drivers', 'pulseaudio']);
ensureLavapipe();
ensureWgpu();
ensureOtherPlatforms();
for (const name of ['tiny', 'base', 'small']) pullPack(name);
runScript('scripts/build.ts', []);

const passed = succeeds(process.execPath, ['node_modules/vitest/vitest.mjs', 'run', ...process.argv.slice(2)]);
if (!hasSpeech) {
  console.log(
    `The tests that need real speech were skipped: there is none in ${SPEECH_DIR}. SOTTO_SPEECH names another folder.`,
  );
}
process.exitCode = passed ? 0 : 1;
