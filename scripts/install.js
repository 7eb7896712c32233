// Plain JavaScript with no dependency, because it runs before any is installed.
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';

const root = new URL('../', import.meta.url);

/** @param {string} folder */
function manifestIn(folder) {
  try {
    return JSON.parse(readFileSync(new URL(`${folder}/package.json`, root), 'utf8'));
  } catch {
    return undefined;
  }
}

const wanted = Object.entries(manifestIn('.').devDependencies);
if (wanted.some(([name, version]) => manifestIn(`node_modules/${name}`)?.version !== version)) {
  console.error('Installing dependencies…');
  // The flags undo what an outer npm command, such as `npm pack --dry-run`, hands down through the environment.
  const command = 'npm install --ignore-scripts --include=dev --no-dry-run --no-global --no-json --no-audit --no-fund';
  process.exit(spawnSync(command, { cwd: root, shell: true, stdio: ['ignore', 2, 2] }).status ?? 1);
}
