// The files that Debian's Chromium needs on a machine that has only the C library.
import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { DEBIAN_CHROMIUM } from '../../scripts/chromium.ts';

/** These belong to the system's loader, and to its GPU's driver. */
const C_LIBRARY = /^(ld-linux|lib(c|m|dl|rt|pthread|resolv)\.so)/;
/** A driver loads these too, and may need newer ones. They are used only where the system has none. */
const SHARED_WITH_DRIVERS = /^lib(stdc\+\+|gcc_s|drm|gbm|X11|Xext|xcb|wayland|EGL|GLdispatch|z\.|zstd|expat|ffi)/;
/** Opened at run time, by NSS and by NVIDIA's Vulkan driver. */
const OPENED_LATER = ['libsoftokn3.so', 'libfreeblpriv3.so', 'libnssckbi.so', 'libEGL.so.1'];

function linkedBy(file: string): string[] {
  return [...execFileSync('ldd', [file], { encoding: 'utf8' }).matchAll(/=> (\/\S+)/g)].map(([, path]) => path);
}

/** Paths on this machine, by their paths in the bundle. */
export function chromiumFiles(): Record<string, string> {
  if (!existsSync(DEBIAN_CHROMIUM)) throw new Error(`A bundle is made from Debian's Chromium, in ${DEBIAN_CHROMIUM}.`);
  const own = readdirSync(DEBIAN_CHROMIUM).filter((name) => !/^libVk|\.TOC$/.test(name));
  const linked = ['chromium', 'chrome_crashpad_handler'].flatMap((name) => linkedBy(join(DEBIAN_CHROMIUM, name)));
  const system = dirname(linked.find((path) => basename(path) === 'libnss3.so') ?? '');
  const opened = OPENED_LATER.map((name) => join(system, name)).filter(existsSync);
  const libraries = [...linked, ...opened, ...opened.flatMap(linkedBy)].filter(
    (path) => !C_LIBRARY.test(basename(path)),
  );
  const folderOf = (path: string): string => (SHARED_WITH_DRIVERS.test(basename(path)) ? 'spare' : 'libraries');
  // Chromium stops if it finds no font at all.
  const font = execFileSync('fc-match', ['--format', '%{file}', 'sans'], { encoding: 'utf8' });
  return Object.fromEntries([
    ...own.map((name) => [`chromium/${name}`, join(DEBIAN_CHROMIUM, name)]),
    ...libraries.map((path) => [`${folderOf(path)}/${basename(path)}`, path]),
    [`fonts/${basename(font)}`, font],
  ]);
}
