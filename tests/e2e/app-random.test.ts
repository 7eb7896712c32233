// Random work through the app's own controls, compared after each step with a plain model of what the user asked for.

import fc from 'fast-check';
import { strFromU8, unzipSync } from 'fflate';
import { expect } from 'vitest';
import { dialogueOf, editAt, editor, openFiles, pastePhrases, phraseRows, script, seed, test } from '../support/app.ts';
import { button, download, PATIENCE } from '../support/ui.ts';

const SEED = Number(process.env.SOTTO_SEED ?? 1);
const ROUNDS = 5;

const textOf = (words) => words.join(' ');
const scriptOf = ({ lines, names }) => lines.map(({ speaker, words }) => `${names[speaker - 1]}: ${textOf(words)}`);
const rowsOf = (phrases) =>
  phrases.map(({ phrase, soundsLike = [], boost }) => `${phrase}/${soundsLike.join(', ')}/${boost}`);
const soon = (read, message) => expect.poll(read, { timeout: PATIENCE, interval: 20, message });

class Session {
  random = fc.sample(fc.noBias(fc.nat()), { seed: SEED, numRuns: 5000 });
  made = 0;
  /** What Undo and Redo change. Every word is unique. */
  now = {
    title: 'talk',
    names: ['Ada', 'Bob', 'Cy'],
    lines: [1, 2, 2, 3, 1, 1, 2, 3, 3, 1, 2, 1].map((speaker) => ({
      speaker,
      words: [0, 1, 2, 3].map(() => this.word()),
    })),
  };
  past = [];
  future = [];
  phrases = [];
  times = true;
  backups = [];
  restored = [];

  constructor(page) {
    this.page = page;
  }

  below = (count) => this.random.pop() % count;

  word() {
    return `w${this.made++}x`;
  }

  change(edit) {
    this.past.push(structuredClone(this.now));
    this.future = [];
    edit(this.now);
  }

  async reload() {
    await this.page.reload();
    [this.past, this.future] = [[], []];
  }

  /** Leaves a field that has been typed in, by a key or by a reload. */
  leave(key) {
    return this.below(2) ? this.page.keyboard.press(key) : this.reload();
  }

  async travel(control, from, to) {
    await button(this.page, control).click({ force: true });
    if (!from.length) return;
    to.push(this.now);
    this.now = from.pop();
  }

  async inPhrases(work) {
    await button(this.page, /^Phrases/).click();
    await work();
    await soon(() => phraseRows(this.page)).toEqual(rowsOf(this.phrases));
    await this.leave('Escape');
  }
}

/** Each gets the session and the index of a line that is not the first. */
const STEPS = {
  async correct(s, at) {
    s.change(({ lines }) => lines[at].words.splice(s.below(lines[at].words.length), s.below(2), s.word()));
    await editAt(s.page, at, 0);
    await editor(s.page).fill(textOf(s.now.lines[at].words));
    await s.page.keyboard.press('Enter');
  },
  async split(s, at) {
    const { speaker, words } = s.now.lines[at];
    const cut = 1 + s.below(words.length);
    await editAt(s.page, at, textOf(words.slice(0, cut)).length);
    await s.page.keyboard.press('Shift+Enter');
    await s.page.keyboard.press('Escape');
    if (cut < words.length) s.change(({ lines }) => lines.splice(at + 1, 0, { speaker, words: words.splice(cut) }));
  },
  async join(s, at) {
    const [first, second] = s.now.lines.slice(at - 1);
    const forwards = s.below(2);
    await editAt(s.page, at - forwards, forwards * textOf(first.words).length);
    await s.page.keyboard.press(forwards ? 'Delete' : 'Backspace');
    const chosen = first.speaker === second.speaker ? first : [first, second, undefined][s.below(3)];
    if (chosen && first.speaker !== second.speaker)
      await button(s.page, `Join as ${s.now.names[chosen.speaker - 1]}`).click();
    await s.page.keyboard.press('Escape');
    if (chosen)
      s.change(({ lines }) => lines.splice(at - 1, 2, { ...chosen, words: [...first.words, ...second.words] }));
  },
  async empty(s, at) {
    if (s.now.lines.length < 6) return;
    await editAt(s.page, at, 0);
    await editor(s.page).fill('');
    await s.page.keyboard.press('Backspace');
    await s.page.keyboard.press('Escape');
    s.change(({ lines }) => lines.splice(at, 1));
  },
  async replace(s, at) {
    const [[first, second], word] = [s.now.lines.slice(at - 1), s.word()];
    await button(s.page, 'Find and replace').click();
    await s.page.getByLabel('Find in the transcript').fill(`${first.words.at(-1)} ${second.words[0]}`);
    await s.page.getByLabel('Replace with').fill(word);
    await button(s.page, s.below(2) ? 'Replace' : 'Replace all').click();
    await button(s.page, 'Find and replace').click();
    if (first.speaker !== second.speaker) return;
    s.change(({ lines }) => {
      first.words.splice(-1, 1, word);
      second.words.shift();
      if (!second.words.length) lines.splice(at, 1);
    });
  },
  async reassign(s, at) {
    s.change(({ lines }) => (lines[at].speaker = 1 + ((lines[at].speaker + s.below(2)) % 3)));
    await editAt(s.page, at, 0);
    await button(s.page, 'Speaker…').click();
    await s.page.getByLabel(/^Who says/).selectOption(String(s.now.lines[at].speaker));
    await s.leave('Escape');
  },
  async rename(s, at) {
    const { speaker } = s.now.lines[at];
    s.change(({ names }) => (names[speaker - 1] = s.word()));
    await button(s.page, 'Speakers').click();
    await s.page.getByLabel(`Name of Speaker ${speaker}`).fill(s.now.names[speaker - 1]);
    await s.leave('Escape');
  },
  async retitle(s) {
    s.change((now) => (now.title = s.word()));
    await s.page.getByLabel('Title').fill(s.now.title);
    await s.leave('Enter');
  },
  addPhrases: (s) =>
    s.inPhrases(async () => {
      s.phrases.push({ phrase: s.word(), boost: 2 + s.below(8), soundsLike: [s.word()] });
      const rows = s.phrases.map(({ phrase, boost, soundsLike }, at) =>
        at < s.phrases.length - 1 ? `${phrase},1` : `${phrase},${boost},${soundsLike}`,
      );
      await pastePhrases(s.page, `phrase,boost,sounds like\n${rows.join('\n')}`);
    }),
  boost: (s) =>
    s.inPhrases(async () => {
      const listed = s.phrases[s.below(s.phrases.length)];
      if (!listed) return;
      listed.boost = 2 + s.below(8);
      await s.page.getByLabel(`Boost of ${listed.phrase}`).fill(String(listed.boost));
    }),
  async setting(s) {
    await button(s.page, 'Export').click();
    expect(await s.page.getByLabel('Times in documents').isChecked()).toBe(s.times);
    s.times = !s.times;
    await s.page.getByLabel('Times in documents').setChecked(s.times);
    await s.leave('Escape');
  },
  undo: (s) => s.travel('Undo', s.past, s.future),
  async undoAndRedo(s) {
    await STEPS.undo(s);
    await s.travel('Redo', s.future, s.past);
  },
  async backUp(s) {
    s.backups.push({
      file: await download(s.page, button(s.page, 'Back up')),
      ...structuredClone({ ...s.now, phrases: s.phrases }),
    });
  },
  async restore(s) {
    const backup = s.backups[s.below(s.backups.length)];
    if (!backup) return;
    await s.reload();
    await openFiles(s.page, backup.file);
    await s.page.getByText(/^Restored/).waitFor();
    s.restored.push(backup);
  },
};

/** A backup's transcripts and lists, in the model's terms. */
function contentsOf({ buffer }) {
  const files = unzipSync(buffer);
  const read = (path) => JSON.parse(strFromU8(files[path]));
  const { transcripts, lists } = read('backup.json');
  return {
    transcripts: transcripts.map(({ entry, path }) => ({
      title: entry.title.replace(' (from the backup)', ''),
      names: entry.speakerNames,
      lines: read(path).map(({ speaker, text }) => ({ speaker, words: text.split(' ') })),
    })),
    rows: lists.flatMap(({ path }) => rowsOf(read(path))),
  };
}

test('random edits, undos, reloads, backups and restores lose nothing, and give no word to another speaker', async ({
  app,
  newProfile,
}) => {
  const { page } = app;
  const session = new Session(page);
  const { lines, names } = session.now;
  await seed(app, {
    id: 'talk',
    speakerNames: names,
    segments: dialogueOf(lines.map(({ speaker, words }) => `${speaker} ${textOf(words)}`)),
  });
  const done = [];
  for (let round = 0; round < ROUNDS; round++) {
    for (const left = Object.keys(STEPS); left.length; ) {
      done.push(...left.splice(session.below(left.length), 1));
      await STEPS[done.at(-1)](session, 1 + session.below(session.now.lines.length - 1));
      const shown = async () => [await page.getByLabel('Title').inputValue(), ...(await script(page))];
      await soon(shown, `after ${done}`).toEqual([session.now.title, ...scriptOf(session.now)]);
    }
  }

  await STEPS.backUp(session);
  const other = await newProfile();
  await other.page.goto(other.url);
  await openFiles(other.page, session.backups.at(-1).file);
  await other.page.getByText(/^Restored/).waitFor();
  await other.page.reload();
  const moved = contentsOf(await download(other.page, button(other.page, 'Back up')));
  expect(session.restored.length).toBeGreaterThan(2);
  for (const { title, names, lines, phrases } of [session.backups.at(-1), ...session.restored]) {
    expect(moved.transcripts).toContainEqual({ title, names, lines });
    expect(moved.rows).toEqual(expect.arrayContaining(rowsOf(phrases)));
  }
});
