// Playwright cannot drive a stock Firefox, so the page runs by itself, and prints its result.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { findFirefox } from '../../scripts/tools.ts';
import { start, startSoundServer, temporaryFolder } from './programs.ts';

const PREFERENCES = {
  'browser.dom.window.dump.enabled': true,
  'media.autoplay.default': 0,
  // It can then reach the test's server, by its address, and none of the hosts that a new profile calls.
  'network.dns.disabled': true,
  'network.proxy.type': 0,
  'network.captive-portal-service.enabled': false,
  'network.connectivity-service.enabled': false,
};

/** Opens a page in a new profile, and gives the JSON that it passes to `dump` after "RESULT ". */
export async function resultInFirefox(url) {
  const profile = temporaryFolder('firefox');
  const lines = Object.entries(PREFERENCES).map(([name, value]) => `user_pref("${name}", ${value});\n`);
  writeFileSync(join(profile, 'user.js'), lines.join(''));
  const env = { HOME: profile, ...(await startSoundServer()) };
  const { stdout } = start(findFirefox(), ['--headless', '--no-remote', '--profile', profile, url], env);
  for await (const line of createInterface({ input: stdout })) {
    if (line.startsWith('RESULT ')) return JSON.parse(line.slice('RESULT '.length));
  }
  throw new Error('Firefox ended without a result.');
}
