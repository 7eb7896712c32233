// Lets Node import the `wasm:` modules when it runs the source: tsx --import ./scripts/register-kernels.ts FILE
import { register } from 'node:module';
import { MessageChannel } from 'node:worker_threads';
import { moduleSource, PREFIX } from './assemblyscript.ts';

/** Hooks run on a thread that tsx does not serve, so they ask this one for each module's source. */
const HOOKS = `
  let port;
  export const initialize = (data) => void (port = data);
  export async function resolve(id, context, next) {
    if (!id.startsWith('${PREFIX}')) return next(id, context);
    const { port1, port2 } = new MessageChannel();
    port.postMessage({ id, reply: port2 }, [port2]);
    const source = await new Promise((done) => port1.once('message', done));
    return { url: 'data:text/javascript,' + encodeURIComponent(source), shortCircuit: true };
  }`;

const { port1, port2 } = new MessageChannel();
port1.on('message', async ({ id, reply }) => reply.postMessage(await moduleSource(id))).unref();
register(`data:text/javascript,${encodeURIComponent(HOOKS)}`, { data: port2, transferList: [port2] });
