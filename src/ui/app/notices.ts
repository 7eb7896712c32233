import { Observable } from '../observable.ts';

export interface Notice {
  text: string;
  /** A problem stays until it is dismissed, and so does a notice with an action. */
  problem?: boolean;
  action?: { label: string; run(): unknown };
  /** Set if it only says that there is no connection. */
  untilOnline?: boolean;
  /** A notice replaces an earlier one on the same topic. */
  topic?: string;
}

/** How long a notice stays, unless it takes longer to read. */
const BRIEF_MS = 4000;
const MS_A_CHARACTER = 70;

class Notices extends Observable {
  list: Notice[] = [];
  /** Each warning that was given, with its topic. */
  readonly #warned = new Map<string, string | undefined>();

  constructor() {
    super();
    addEventListener('online', () => this.dismiss(...this.list.filter(({ untilOnline }) => untilOnline)));
  }

  show(notice: Notice): void {
    const stale = (other: Notice): boolean =>
      other.text === notice.text || (!!other.topic && other.topic === notice.topic);
    this.list = [...this.list.filter((other) => !stale(other)), notice];
    if (!notice.problem && !notice.action)
      setTimeout(() => this.dismiss(notice), Math.max(BRIEF_MS, MS_A_CHARACTER * notice.text.length));
    this.notify();
  }

  /** For trouble that would otherwise be reported at every step. */
  warnOnce(text: string, topic?: string): void {
    if (!this.#warned.has(text)) this.show({ text, topic, problem: true });
    this.#warned.set(text, topic);
  }

  /** Says that the trouble on some topics is over. If it comes back, it is reported again. */
  resolve(topics: string[], text: string): void {
    for (const [warning, about = ''] of this.#warned) if (topics.includes(about)) this.#warned.delete(warning);
    this.dismiss(...topics);
    this.show({ text, topic: topics[0] });
  }

  /** Removes notices, or those on some topics. */
  dismiss(...which: (Notice | string)[]): void {
    this.list = this.list.filter((notice) => !which.includes(notice) && !which.includes(notice.topic ?? ''));
    this.notify();
  }
}

/** The app's messages. */
export const notices = new Notices();
