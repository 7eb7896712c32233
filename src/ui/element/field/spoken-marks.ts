/** What is said for each mark in one language. A model wrote these tables. */
export interface SpokenMarks {
  /** By mark, a pattern for its names. */
  names: Record<string, string>;
  /** Words before and after which a name is meant as a word, as in "the period of notice". */
  notAfter?: string;
  notBefore?: string;
}

export const SPOKEN_MARKS: Partial<Record<string, SpokenMarks>> = {
  en: {
    names: {
      ',': 'comma',
      '.': 'full stop|period',
      '?': 'question mark',
      '!': 'exclamation (?:mark|point)',
      ';': 'semi ?colon',
      ':': 'colon',
      '\n': 'new ?line|next line',
      '\n\n': 'new paragraph|next paragraph',
      '“': 'open quotes?',
      '”': 'close quotes?|end quote|unquote',
      '(': 'open (?:parenthes[ie]s|bracket)',
      ')': 'closed? (?:parenthes[ie]s|bracket)',
    },
    notAfter: 'an?|the|each|every|my|your|his|their|our|same|trial|grace|notice|waiting|sigmoid',
    notBefore: 'of|cancer',
  },
  de: {
    names: {
      ',': 'komma|beistrich',
      '.': 'punkt',
      '?': 'fragezeichen',
      '!': 'ausrufe?zeichen',
      ';': 'semikolon|strichpunkt',
      ':': 'doppelpunkt',
      '\n': 'neue zeile|nächste zeile',
      '\n\n': 'neuer absatz|nächster absatz',
      '„': 'anführungszeichen (?:auf|unten)',
      '“': 'anführungszeichen (?:zu|oben)',
      '(': 'klammer auf',
      ')': 'klammer zu',
    },
    notAfter: 'de[mnr]|die|k?eine?[mn]|eine|diese[mnr]|jede[mnr]|zum|(?:wichtig|nächst|erst|letzt)e[mnr]?',
    notBefore: '\\d+',
  },
  es: {
    names: {
      ';': 'punto y coma',
      '.\n\n': 'punto y aparte',
      '.': 'punto y seguido|punto final|punto',
      ',': 'coma',
      ':': 'dos puntos',
      '¿': 'abrir (?:signo de )?interrogación',
      '?': '(?:cerrar signo de|cerrar|signo de) interrogación',
      '¡': 'abrir (?:signo de )?exclamación',
      '!': '(?:cerrar signo de|cerrar|signo de) exclamación',
      '\n': 'nueva línea',
      '\n\n': 'nuevo párrafo',
      '«': 'abrir comillas',
      '»': 'cerrar comillas',
      '(': 'abrir paréntesis',
      ')': 'cerrar paréntesis',
    },
    notAfter: 'el|la|los|una?|es[ae]|est[ae]|al?|del|en|cada|que|mi|su',
    notBefore: 'de vista|de partida',
  },
  fr: {
    names: {
      '\u00a0;': 'point virgule',
      '\u00a0?': "point d['’]interrogation",
      '\u00a0!': "point d['’]exclamation",
      '\u00a0:': 'deux points',
      '.\n': 'point à la ligne',
      '.': 'point final|point',
      ',': 'virgule',
      '\n': 'à la ligne|nouvelle ligne',
      '\n\n': 'nouveau paragraphe',
      '«\u00a0': 'ouvr(?:ez|ir) (?:les )?guillemets?',
      '\u00a0»': 'ferme[rz] (?:les )?guillemets?',
      '(': 'ouvr(?:ez|ir) (?:la )?parenthèse',
      ')': 'ferme[rz] (?:la )?parenthèse',
    },
    notAfter: 'l[ae]|les|une?|ces?|cette|au|du|quel|mon|chaque',
    notBefore: 'de vue|de départ',
  },
  pt: {
    names: {
      ';': 'ponto e vírgula',
      '?': 'ponto de interrogação',
      '!': 'ponto de exclamação',
      ':': 'dois pontos',
      '.': 'ponto final|ponto',
      ',': 'vírgula',
      '\n': 'nova linha',
      '\n\n': 'novo parágrafo',
      '“': 'abr(?:e|ir) aspas',
      '”': 'fechar? aspas',
      '(': 'abr(?:e|ir) parênteses?',
      ')': 'fechar? parênteses?',
    },
    notAfter: '[ao]|os|uma?|[dn]?es[st][ae]|ao|[dn]o|em|cada|meu|seu',
    notBefore: 'de vista|de partida',
  },
  ja: {
    names: {
      // Alone, てん and まる are parts of too many words.
      '、': '読点|とうてん|コンマ|カンマ|(?<![\\p{L}\\p{N}])(?:てん|テン|点)(?!\\p{L})',
      '。': '句点|くてん|ピリオド|(?:(?<![\\p{L}\\p{N}])|(?<=です|ます|した|せん))(?:まる|マル|丸)(?!\\p{L})',
      '？': '疑問符|クエスチョンマーク|はてなマーク',
      '！': '感嘆符|びっくりマーク|ビックリマーク',
      '\n': '改行|かいぎょう',
      '\n\n': '新しい段落|改段落',
      '」': 'かぎ(?:かっこ|括弧)(?:閉じる?|とじ)',
      '「': 'かぎ(?:かっこ|括弧)(?:開く|ひらく)?',
    },
  },
  zh: {
    names: {
      '，': '逗[号號]',
      '。': '句[号號]',
      '？': '[问問][号號]',
      '！': '[感惊驚]?[叹嘆歎][号號]',
      '：': '冒[号號]',
      '；': '分[号號]',
      '、': '[顿頓][号號]',
      '\n': '[换換]行|另起一行',
      '\n\n': '另起一段|新段落',
      '“': '左引[号號]',
      '”': '右引[号號]',
      '（': '左括[号號]',
      '）': '右括[号號]',
    },
  },
};

/**
 * Whisper seldom meets these names, and writes "Explanation mark" unless it listens for them as phrases. They are all
 * listed at once, since the language may change. Short names that are common words too are left out.
 */
export const NAMES_TO_LISTEN_FOR: readonly string[] = [
  'comma, full stop, question mark, exclamation mark, semicolon, colon, new line, new paragraph',
  'Komma, Fragezeichen, Ausrufezeichen, Semikolon, Doppelpunkt, neue Zeile, neuer Absatz',
  'punto y coma, punto y aparte, signo de interrogación, signo de exclamación, nueva línea, nuevo párrafo',
  "virgule, point d'interrogation, point d'exclamation, à la ligne, nouveau paragraphe",
  'vírgula, ponto final, ponto de interrogação, ponto de exclamação, nova linha, novo parágrafo',
].flatMap((names) => names.split(', '));
