import type { Reporter } from '../convert/report.ts';

/** Such as "79.1 MB". */
export function megabytes(bytes: number): string {
  return `${(bytes / 1e6).toFixed(1)} MB`;
}

/** Redraws one line on a terminal, and prints a line for each quarter of a task anywhere else. */
export function consoleReporter(stream: NodeJS.WriteStream = process.stderr): Reporter {
  const CLEAR_LINE = stream.isTTY ? '\r\x1b[K' : '';
  const step = stream.isTTY ? 1 : 25;
  let shown = '';
  const note = (text: string): void => void stream.write(`${CLEAR_LINE}${text}\n`);
  return {
    note,
    warn: (text) => note(`Warning: ${text}`),
    progress(task, share) {
      const line = `${task}: ${Math.floor((100 * share) / step) * step}%`;
      if (line === shown) return;
      shown = line;
      if (stream.isTTY && share < 1) stream.write(CLEAR_LINE + line);
      else note(line);
    },
  };
}
