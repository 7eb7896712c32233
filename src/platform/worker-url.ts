const shims = new Map<string, string>();

/**
 * A URL from which `new Worker` accepts the module at `url`. Browsers start workers only from the caller's own origin,
 * so a module on another one is reached through a one-line `blob:` module that imports it.
 */
export function sameOriginScript(url: string | URL): string {
  const { href, origin } = new URL(url, globalThis.location.href);
  if (origin === globalThis.location.origin) return href;
  let shim = shims.get(href);
  if (!shim) {
    // A static import, so that messages wait until the module has set its listeners.
    shim = URL.createObjectURL(new Blob([`import ${JSON.stringify(href)};`], { type: 'text/javascript' }));
    shims.set(href, shim);
  }
  return shim;
}
