import type { Table } from '../../src/benchmark/report.ts';
import { withApp } from '../harness/app.ts';
import type { Suite } from '../harness/report.ts';

/** The app's benchmark page: kernel checks, and WebGPU's profile by stage and by kernel. */
export const gpu: Suite = ({ sotto: { model } }) =>
  withApp(model, 'benchmark.html', async (page) => {
    await page.getByRole('button', { name: 'Run the benchmark' }).click();
    await page.getByText(/^Done/).waitFor();
    const tables: Table[] = await page.evaluate("document.querySelector('benchmark-page').tables");
    return { tables, details: undefined };
  });
