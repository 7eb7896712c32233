// The entry of speech-recognition-polyfill.js, a classic script that runs before a page's inline scripts.
import { type Configuration, configure, polyfill } from './index.ts';

// First, so that a wrong attribute cannot leave the page with the browser's recognizer.
polyfill();
Object.assign(globalThis, { sotto: { configure } });
const { model, hub, backend, encoder } = (document.currentScript as HTMLScriptElement).dataset;
configure({ model, hub, backend, encoder } as Configuration);
