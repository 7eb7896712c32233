// Named on the page's side, as in assets.ts, so that a user's bundler finds and copies them.
import aac from '../audio/input/codecs/on-demand/aac.lazy.ts?worker&url';
import ac3 from '../audio/input/codecs/on-demand/ac3.lazy.ts?worker&url';
import adpcm from '../audio/input/codecs/on-demand/adpcm.lazy.ts?worker&url';
import alac from '../audio/input/codecs/on-demand/alac.lazy.ts?worker&url';
import amr from '../audio/input/codecs/on-demand/amr.lazy.ts?worker&url';
import flac from '../audio/input/codecs/on-demand/flac.lazy.ts?worker&url';
import ima4 from '../audio/input/codecs/on-demand/ima4.lazy.ts?worker&url';
import mp2 from '../audio/input/codecs/on-demand/mp2.lazy.ts?worker&url';
import opus from '../audio/input/codecs/on-demand/opus.lazy.ts?worker&url';
import wma from '../audio/input/codecs/on-demand/wma.lazy.ts?worker&url';
import type { DecoderUrls } from '../audio/input/codecs/types.ts';

const FILES: Required<DecoderUrls> = { aac, ac3, adpcm, alac, amr, flac, ima4, mp2, opus, wma };

/** The addresses of the decoders that are fetched on demand. */
export function decoderUrls(): DecoderUrls {
  return Object.fromEntries(
    Object.entries(FILES).map(([name, url]) => [name, new URL(url, globalThis.location.href).href]),
  );
}
