// The environment variables and files that the hub's own clients heed.
import { existsSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { SottoError } from '../../errors.ts';
import { DEFAULT_HUB } from '../../pack/hub-name.ts';

const isOn = (value = ''): boolean => /^(1|on|yes|true)$/i.test(value);
const expandHome = (path: string): string => path.replace(/^~(?=$|[/\\])/, () => homedir());

function hubHome(): string {
  const { HF_HOME, XDG_CACHE_HOME } = process.env;
  return expandHome(HF_HOME || join(XDG_CACHE_HOME || '~/.cache', 'huggingface'));
}

export const isOffline = (): boolean => isOn(process.env.HF_HUB_OFFLINE);

/** Where the hub's own clients keep their downloads. */
export function hubCacheFolder(): string {
  const { HF_HUB_CACHE, HUGGINGFACE_HUB_CACHE } = process.env;
  return expandHome(HF_HUB_CACHE || HUGGINGFACE_HUB_CACHE || join(hubHome(), 'hub'));
}

export function hubEndpoint(): string {
  const endpoint = process.env.HF_ENDPOINT || DEFAULT_HUB;
  if (/^https?:\/\/./.test(endpoint)) return endpoint.replace(/\/+$/, '');
  throw new SottoError('invalid-option', `HF_ENDPOINT must start with https:// or http://, unlike "${endpoint}".`);
}

/** The token from the environment, or else the one that `hf auth login` saved. */
export function hubToken(): string | undefined {
  const { HF_TOKEN, HUGGING_FACE_HUB_TOKEN, HF_TOKEN_PATH, HF_HUB_DISABLE_IMPLICIT_TOKEN } = process.env;
  const given = (HF_TOKEN || HUGGING_FACE_HUB_TOKEN)?.trim();
  const path = expandHome(HF_TOKEN_PATH || join(hubHome(), 'token'));
  const mayRead = !given && !isOn(HF_HUB_DISABLE_IMPLICIT_TOKEN) && existsSync(path);
  const token = mayRead ? readFileSync(path, 'utf8').trim() : given;
  // fetch would refuse such a header, in a message that shows the token.
  if (token && !/^[ -~]+$/.test(token)) {
    throw new SottoError('invalid-option', `${mayRead ? path : 'HF_TOKEN'} holds more than a token. Log in again.`);
  }
  return token || undefined;
}
