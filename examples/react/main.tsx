import { StrictMode, useState } from 'react';
import { createRoot } from 'react-dom/client';
import 'sotto-asr/element';

const NAMES = ['Nguyễn', 'PostgreSQL'];

function Notes() {
  const [note, setNote] = useState('');
  const [state, setState] = useState('idle');
  return (
    <main>
      <h1>Notes</h1>
      <label htmlFor="note">Note</label>
      {/* Dictation reaches onChange just as typing does. */}
      <textarea id="note" rows={6} value={note} onChange={({ target }) => setNote(target.value)} />
      <sotto-dictate
        for="note"
        model="/models/base/"
        phrases={NAMES}
        onsotto-state={({ detail }) => setState(detail)}
      />
      <output>
        {note.length} characters, {state}
      </output>
    </main>
  );
}

createRoot(document.getElementById('root') as HTMLElement).render(
  <StrictMode>
    <Notes />
  </StrictMode>,
);
