import { proxy, wrap } from 'comlink';
import { html, nothing, type TemplateResult } from 'lit';
import { state } from 'lit/decorators.js';
import { messageOf } from '../errors.ts';
import { probeAdapter } from '../ops/webgpu/device.ts';
import { engine } from '../ui/app/models/engine.ts';
import { packUrl } from '../ui/app/models/packs.ts';
import { View } from '../ui/app/view.ts';
import { adoptTheme } from '../ui/components/theme.ts';
import { define } from '../ui/dom.ts';
import { headingsOf, type Row, type Table, toMarkdown } from './report.ts';
import type { BenchmarkWorker } from './worker.ts';
import './page.css';
import { timePipeline } from './pipeline.ts';

const isFault = (cell: Row[string]): boolean => /^(WRONG|FAILED)/.test(String(cell));

function renderTable({ title, rows }: Table): TemplateResult {
  const headings = headingsOf(rows);
  const cell = (value: Row[string]) => html`<td class=${isFault(value) ? 'fault' : ''}>${value ?? '–'}</td>`;
  return html`<section aria-label=${title} tabindex="0">
    <h2>${title}</h2>
    <table>
      <tr>${headings.map((heading) => html`<th scope="col">${heading}</th>`)}</tr>
      ${rows.map((row) => html`<tr>${headings.map((heading) => cell(row[heading]))}</tr>`)}
    </table>
  </section>`;
}

/** Checks and times Sotto on this device, and gives a report to copy. */
class BenchmarkPage extends View {
  @state() private tables: Table[] = [];
  @state() private step = '';
  @state() private running = false;

  protected override render(): TemplateResult {
    return html`<main>
      <h1>Sotto on this device</h1>
      <p class="muted">This checks each GPU kernel against a plain reference, and times transcription with the app's model,
        which is downloaded if need be. It takes about a minute. Keep this tab in front. Nothing is sent anywhere.</p>
      <div class="row">
        <button type="button" class="primary" ?disabled=${this.running} @click=${this.#run}>Run the benchmark</button>
        ${this.tables.length > 0 && !this.running ? html`<button type="button" @click=${this.#copy}>Copy the report</button>` : nothing}
        <a class="link" href="./">Back to Sotto</a>
      </div>
      <p role="status">${this.step}</p>
      ${this.tables.map(renderTable)}
    </main>`;
  }

  async #run(): Promise<void> {
    [this.running, this.tables] = [true, []];
    const tell = (step: string): void => {
      this.step = `${step}…`;
    };
    await engine.choose();
    const model = packUrl(engine.pack);
    const { adapter, hardware, description } = await probeAdapter();
    const facts = {
      browser: navigator.userAgent,
      threads: crossOriginIsolated ? navigator.hardwareConcurrency : '1, as the page is not cross-origin isolated',
      WebGPU:
        adapter && !hardware ? `${description}: a software adapter, whose times say nothing of a GPU` : description,
      model: engine.pack.name,
    };
    this.tables = [{ title: 'Device', rows: Object.entries(facts).map(([what, value]) => ({ what, value })) }];

    const pipeline = (title: string, ...given: Parameters<typeof timePipeline>) =>
      this.#add(title, async () => [{ title, rows: await timePipeline(...given) }]);
    await pipeline('Transcription on the processor', { model, backend: 'wasm' }, false, tell);
    if (adapter) {
      const worker = new Worker(new URL('./worker.ts', import.meta.url), { type: 'module' });
      const died = new Promise<never>((_, reject) =>
        worker.addEventListener('error', () => reject(new Error('The worker stopped.'))),
      );
      const onGpu = wrap<BenchmarkWorker>(worker);
      await this.#add('Kernels against their references', () => Promise.race([onGpu.check(model, proxy(tell)), died]));
      await pipeline(
        'Transcription on WebGPU',
        { model, backend: 'webgpu', encoder: hardware ? undefined : 'wasm' },
        !hardware,
        tell,
      );
      await this.#add('WebGPU by stage', () => Promise.race([onGpu.profile(model, proxy(tell)), died]));
      worker.terminate();
    }
    const faults = this.tables.flatMap(({ rows }) => rows.flatMap(Object.values)).filter(isFault).length;
    [this.running, this.step] = [
      false,
      faults > 0 ? `Done, with ${faults} marked as wrong or failed.` : 'Done. Nothing failed.',
    ];
  }

  /** A part that fails is reported, and the rest go on. */
  async #add(title: string, measure: () => Promise<Table[]>): Promise<void> {
    const tables = await measure().catch((thrown: unknown) => [
      { title, rows: [{ result: `FAILED: ${messageOf(thrown)}` }] },
    ]);
    this.tables = [...this.tables, ...tables];
  }

  async #copy(): Promise<void> {
    try {
      await navigator.clipboard.writeText(toMarkdown(this.tables));
      this.step = 'The report is on the clipboard, as Markdown.';
    } catch {
      this.step = 'The browser would not copy it. Select the tables, and copy those.';
    }
  }
}

adoptTheme();
define('benchmark-page', BenchmarkPage);
