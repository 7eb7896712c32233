import { importAsset } from '../platform/fetch-asset.ts';

/** Byte-level BPE writes printable bytes as themselves, and the others, in order, as U+0100 and up. */
function byteAlphabet(): Map<string, number> {
  const alphabet = new Map<string, number>();
  let substitute = 256;
  for (let byte = 0; byte < 256; byte++) {
    const printable = byte > 32 && byte !== 173 && (byte < 127 || byte > 160);
    alphabet.set(String.fromCharCode(printable ? byte : substitute++), byte);
  }
  return alphabet;
}

const BYTE_OF = byteAlphabet();
const NO_BYTES: readonly number[] = [];
const utf8 = new TextDecoder();

/** How many bytes at the end are the start of an unfinished UTF-8 character. */
function unfinishedBytes(bytes: readonly number[]): number {
  for (let back = 1; back <= Math.min(3, bytes.length); back++) {
    const byte = bytes[bytes.length - back];
    if (byte < 0x80) return 0;
    if (byte >= 0xc0) return back < (byte >= 0xf0 ? 4 : byte >= 0xe0 ? 3 : 2) ? back : 0;
  }
  return 0;
}

/** The whole characters that a token adds, and the bytes that wait for the next token. */
export interface Piece {
  text: string;
  carry: readonly number[];
}

/** Between tokens and text. */
export class Vocabulary {
  readonly #json: object;
  readonly #spellings: string[] = [];
  readonly #pieces = new Map<number, Piece>();
  #encoder?: Promise<(text: string) => number[]>;

  /** Tokens from `firstControlToken` up have no text. */
  constructor(tokenizerJson: object, firstControlToken: number) {
    this.#json = tokenizerJson;
    const { vocab } = (tokenizerJson as { model: { vocab: Record<string, number> } }).model;
    for (const spelling in vocab) if (vocab[spelling] < firstControlToken) this.#spellings[vocab[spelling]] = spelling;
  }

  /** Built on first use: plain decoding does without it, and starts sooner. */
  encoder(): Promise<(text: string) => number[]> {
    this.#encoder ??= importAsset('the tokenizer', () => import('./text-encoder.ts')).then(({ createTextEncoder }) =>
      createTextEncoder(this.#json),
    );
    return this.#encoder;
  }

  /** Bytes that can never form a character are dropped. */
  piece(token: number, carry: readonly number[] = NO_BYTES): Piece {
    const known = carry.length === 0 && this.#pieces.get(token);
    if (known) return known;
    const bytes = [...carry, ...Array.from(this.#spellings[token] ?? '', (letter) => BYTE_OF.get(letter) ?? 0)];
    const rest = bytes.splice(bytes.length - unfinishedBytes(bytes));
    const piece = { text: utf8.decode(Uint8Array.from(bytes)).replaceAll('\ufffd', ''), carry: rest };
    if (carry.length === 0) this.#pieces.set(token, piece);
    return piece;
  }

  /** Each token's text where that is printable ASCII, and otherwise nothing. It is far quicker than `piece` for all. */
  plainTexts(): string[] {
    return Array.from(this.#spellings, (spelling = '') =>
      /^[!-~Ġ]+$/.test(spelling) ? spelling.replaceAll('Ġ', ' ') : '',
    );
  }

  /** Each token's text. A character split across tokens belongs, whole, to the last of them. */
  pieces(tokens: readonly number[]): string[] {
    let carry = NO_BYTES;
    return tokens.map((token) => {
      const piece = this.piece(token, carry);
      carry = piece.carry;
      return piece.text;
    });
  }

  text(tokens: readonly number[]): string {
    return this.pieces(tokens).join('');
  }
}
