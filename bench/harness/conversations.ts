import { existsSync, readdirSync } from 'node:fs';
import { join, parse } from 'node:path';
import { SPEECH_DIR } from '../../scripts/speech.ts';
import { type Recording, readTable } from './corpus.ts';
import { pcmOf, withSound } from './recordings.ts';

/** A recording, with who says each part of its reference. */
export interface Conversation extends Recording {
  turns: { speaker: string; words: string }[];
}

/** The recordings of a set such as `talk/eval`. Beside each is a text file with a turn a line: speaker, tab, words. */
export function readConversations(set: string): Conversation[] {
  const hasText = (file: string): boolean => existsSync(join(SPEECH_DIR, set, file.replace(/opus$/, 'txt')));
  const files = readdirSync(join(SPEECH_DIR, set)).filter((file) => file.endsWith('.opus') && hasText(file));
  return files.sort().map((file) => {
    const id = parse(file).name;
    const turns = readTable(`${set}/${id}.txt`).map(([speaker, words]) => ({ speaker, words }));
    const conversation = {
      id,
      turns,
      reference: turns.map(({ words }) => words).join(' '),
      path: join(SPEECH_DIR, set, file),
      url: `/speech/${set}/${file}`,
    };
    // Only the speech folder itself is served.
    return set.startsWith('..') ? withSound(conversation, pcmOf(conversation)) : conversation;
  });
}
