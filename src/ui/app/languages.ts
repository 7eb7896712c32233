const NAMES = new Intl.DisplayNames('en', { type: 'language' });

/** The English name of one of Whisper's languages. */
export function languageName(code: string): string {
  // Whisper's code for Javanese is not the standard one.
  return NAMES.of(code === 'jw' ? 'jv' : code) ?? code;
}
