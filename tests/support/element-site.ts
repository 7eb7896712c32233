import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { build } from 'vite';
import { afterAll, afterEach, beforeAll, beforeEach, expect } from 'vitest';
import { serveStatic } from '../../scripts/static-server.ts';
import { launchWithSpeech, PATIENCE, watchedContext } from './ui.ts';

const REACT = `export { createElement, useState } from 'react'; export { createRoot } from 'react-dom/client';`;

/** Builds the elements with a stand-in for the model, which takes a second or two, and React beside them. */
export function buildWithStandIn(outDir) {
  const virtual = { '\0assets': 'export const assetUrl = (name) => name;', '\0react': REACT };
  const standIn = {
    name: 'stand-in',
    enforce: 'pre',
    resolveId(id) {
      if (id.endsWith('/client/transcriber.ts')) return resolve('tests/support/stand-in-transcriber.ts');
      return id.endsWith('/client/assets.ts') ? '\0assets' : id === 'react-page' ? '\0react' : undefined;
    },
    load: (id) => virtual[id],
  };
  return build({
    configFile: false,
    publicDir: false,
    base: './',
    logLevel: 'error',
    plugins: [standIn],
    define: { 'process.env.NODE_ENV': '"production"' },
    resolve: { conditions: ['module', 'browser', 'production'] },
    build: {
      outDir,
      minify: false,
      modulePreload: false,
      rolldownOptions: {
        input: { element: 'src/ui/element.ts', react: 'react-page' },
        preserveEntrySignatures: 'strict',
        output: { entryFileNames: '[name].js', chunkFileNames: '[name].js' },
      },
    },
  });
}

/** Like `eventually`, for what takes no model's time. */
export const soon = (read) => expect.poll(read, { timeout: PATIENCE, interval: 20 });

/** A browser and a site for a file's tests. `open(body)` shows a page, on which `window.sent` lists what its forms sent. */
export function elementSite() {
  const folder = mkdtempSync(join(tmpdir(), 'sotto-elements-'));
  const pages = {};
  const site = {
    async open(body, html = 'lang="en"') {
      pages['/'] = `<!doctype html><html ${html}><meta charset="utf-8"><meta name="color-scheme" content="light dark">
        <title>Form</title><script type="module" src="/element.js"></script><main><h1>Form</h1>${body}</main>`;
      await site.page.goto(site.server.origin);
      return site.page;
    },
    /** Calls a method of the stand-in's latest job. */
    job: (method, ...args) => site.page.evaluate(([name, args]) => window.model.job[name](...args), [method, args]),
    say: (...args) => site.job('say', ...args),
    /** Sets fields of the stand-in. */
    model: (fields) => site.page.evaluate((fields) => void Object.assign(window.model, fields), fields),
    reaches: (element, state) => soon(() => element.evaluate((host) => host.state)).toBe(state),
    async record(element) {
      await element.locator('[part~=record-button]').click();
      await site.reaches(element, 'recording');
    },
    async stop(element) {
      await element.locator('[part~=record-button]').click();
      await site.reaches(element, 'idle');
    },
    sent: () => site.page.evaluate(() => window.sent),
  };
  // biome-ignore lint/suspicious/noImplicitAnyLet: tests are untyped
  let browser, faults;
  beforeAll(async () => {
    [{ browser }] = await Promise.all([launchWithSpeech(), buildWithStandIn(folder)]);
    writeFileSync(join(folder, 'favicon.ico'), '');
    site.server = await serveStatic({ mounts: { '/': folder }, pages, csp: "default-src 'self'" });
    ({ context: site.context, faults } = await watchedContext(browser));
    await site.context.addInitScript(() => {
      window.sent = [];
      document.addEventListener('submit', (event) => {
        event.preventDefault();
        window.sent.push(Object.fromEntries(new FormData(event.target, event.submitter)));
      });
    });
    site.page = await site.context.newPage();
  });
  beforeEach(() => void site.server.requests.splice(0));
  afterEach(async () => {
    await site.page.evaluate(() => localStorage.clear());
    expect(faults.splice(0)).toEqual([]);
  });
  afterAll(async () => {
    await Promise.all([browser?.close(), site.server?.close()]);
    rmSync(folder, { recursive: true });
  });
  return site;
}

/** Notes the events of some types that reach the document, and gives a way to take the list so far. */
export async function listenFor(page, ...types) {
  await page.evaluate((types) => {
    window.heard = [];
    for (const type of types)
      document.addEventListener(type, ({ target }) => window.heard.push(`${type} ${target.id}: ${target.value}`));
  }, types);
  return () => page.evaluate(() => window.heard.splice(0));
}

/** An input method, driven as the system drives it. */
export async function inputMethod(page) {
  const session = await page.context().newCDPSession(page);
  return {
    compose: (text) =>
      session.send('Input.imeSetComposition', { text, selectionStart: text.length, selectionEnd: text.length }),
    commit: (text) => session.send('Input.insertText', { text }),
  };
}
