import { playwright } from '@vitest/browser-playwright';
import { defineConfig } from 'vitest/config';
import { assemblyScript } from './scripts/assemblyscript.ts';
import { launchOptions } from './scripts/chromium.ts';
import { hasSpeech, SPEECH_DIR } from './scripts/speech.ts';
import { ISOLATION, RESOLVE } from './vite.config.ts';

const MINUTE = 60_000;
const patience = { testTimeout: 5 * MINUTE, hookTimeout: 5 * MINUTE };

export default defineConfig({
  test: {
    fileParallelism: false,
    // `npm test` has fetched the checkpoints by now.
    env: { HF_HUB_OFFLINE: '1' },
    projects: [
      { plugins: [assemblyScript()], test: { name: 'node', include: ['tests/node/**/*.test.ts'], ...patience } },
      {
        resolve: RESOLVE,
        plugins: [assemblyScript()],
        worker: { format: 'es' },
        server: { headers: ISOLATION, fs: { allow: ['.', SPEECH_DIR] } },
        // A dependency discovered midway would reload the page under a running test.
        optimizeDeps: { noDiscovery: true, include: ['papaparse', 'fast-check', 'opus-decoder'] },
        test: {
          name: 'browser',
          include: ['tests/browser/**/*.test.ts'],
          setupFiles: ['tests/support/collect-garbage.ts'],
          provide: { speechUrl: hasSpeech ? `/@fs${SPEECH_DIR}/` : '', isCi: Boolean(process.env.SOTTO_CI) },
          browser: {
            enabled: true,
            headless: true,
            screenshotFailures: false,
            provider: playwright({
              launchOptions: launchOptions(['--autoplay-policy=no-user-gesture-required', '--js-flags=--expose-gc']),
            }),
            instances: [{ browser: 'chromium' }],
          },
          ...patience,
        },
      },
      { plugins: [assemblyScript()], test: { name: 'e2e', include: ['tests/e2e/**/*.test.ts'], ...patience } },
    ],
  },
});
