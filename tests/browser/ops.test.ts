import { describe } from 'vitest';
import { BACKENDS, ENCODERS } from '../support/backends.ts';
import { testBackend, testEncoder } from '../support/ops-suite.ts';

describe.each(BACKENDS)('$name', (entry) => testBackend(entry));
describe.each(ENCODERS)('$name encoder', (entry) => testEncoder(entry));
