// An extension may run no code from the network, so the library is copied in. The model comes too, for use offline.
import { cpSync } from 'node:fs';

const copy = (from, to) => cpSync(new URL(from, import.meta.url), new URL(to, import.meta.url), { recursive: true });

copy('../node_modules/sotto-asr/dist/lib/', 'sotto/');
copy('../public/models/base/', 'model/');
