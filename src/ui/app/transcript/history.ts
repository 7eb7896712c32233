import { type LineChange, lineUnder, NO_LINES } from '../../components/transcript/lines.ts';
import { Observable } from '../../observable.ts';
import { library } from '../library/library.ts';
import type { Entry } from '../library/types.ts';
import { notices } from '../notices.ts';

type Fields = Partial<Pick<Entry, 'title' | 'speakerNames'>>;

/** Some lines of a transcript, and some fields of its entry. */
interface State {
  changes: LineChange[];
  fields: Fields;
}

interface Step {
  label: string;
  before: State;
  after: State;
}

const MAX_STEPS = 500;

const histories = new Map<string, History>();

/** What this tab has done to a transcript, to undo and redo. */
export class History extends Observable {
  readonly #id: string;
  readonly #done: Step[] = [];
  #undone: Step[] = [];

  private constructor(id: string) {
    super();
    this.#id = id;
  }

  static of(id: string): History {
    const history = histories.get(id) ?? new History(id);
    histories.set(id, history);
    return history;
  }

  get undoLabel(): string | undefined {
    return this.#done.at(-1)?.label;
  }

  get redoLabel(): string | undefined {
    return this.#undone.at(-1)?.label;
  }

  apply(label: string, changes: LineChange[], fields: Fields = {}): void {
    const after = { changes, fields };
    this.#done.push({ label, before: this.#now(after), after });
    if (this.#done.length > MAX_STEPS) this.#done.shift();
    this.#undone = [];
    this.#write(after);
  }

  /** Returns the lines that it changed. */
  undo(): LineChange[] {
    const step = this.#done.pop();
    if (!step || !this.#stillIs(step.after, step)) return [];
    this.#undone.push(step);
    return this.#write(step.before);
  }

  /** Returns the lines that it changed. */
  redo(): LineChange[] {
    const step = this.#undone.pop();
    if (!step || !this.#stillIs(step.before, step)) return [];
    this.#done.push(step);
    return this.#write(step.after);
  }

  /** What the library holds now in the places that a state names. */
  #now({ changes, fields }: State): State {
    const lines = library.lines.peek(this.#id) ?? NO_LINES;
    const entry = library.entry(this.#id);
    const now: Fields = { title: entry?.title, speakerNames: entry?.speakerNames ?? [] };
    return {
      changes: changes.map(([key]) => [key, lineUnder(lines, key)]),
      fields: Object.fromEntries(Object.keys(fields).map((name) => [name, now[name as keyof Fields]])),
    };
  }

  /** A step is not undone or redone if another tab has changed the same lines since. */
  #stillIs(expected: State, { label }: Step): boolean {
    const now = this.#now(expected);
    const same = ([, segment]: LineChange, at: number): boolean =>
      segment === now.changes[at][1] || JSON.stringify(segment) === JSON.stringify(now.changes[at][1]);
    if (JSON.stringify(now.fields) === JSON.stringify(expected.fields) && expected.changes.every(same)) return true;
    notices.show({
      text: `Another tab has changed that text since the ${label}, so it stays as it is.`,
      topic: 'edit',
    });
    this.notify();
    return false;
  }

  #write({ changes, fields }: State): LineChange[] {
    notices.dismiss('edit');
    library.update(this.#id, fields, changes);
    this.notify();
    return changes;
  }
}
