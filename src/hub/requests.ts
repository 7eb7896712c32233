// Requests to the hub. They carry no cookie and no referrer, and no header but Range, which needs no CORS preflight.
import { SottoError } from '../errors.ts';
import type { HubName } from '../pack/hub-name.ts';
import { checkStatus, describeStatus, persist } from '../platform/retry.ts';

export const ANONYMOUS = { credentials: 'omit', referrerPolicy: 'no-referrer' } as const;

const REMEDY =
  "Check the connection and try again; nothing that has arrived is lost. The page's Content Security Policy must " +
  'allow the hub and its file store.';

export const gated = ({ repository }: HubName): SottoError =>
  new SottoError(
    'checkpoint-missing',
    `${repository} is gated: the hub gives it only to people who have logged in and accepted its terms, which a page ` +
      'cannot do. Choose another model, or make a pack with `sotto pull` and host that.',
  );

function refusal(name: HubName, response: Response): SottoError {
  const { repository, revision = 'main', subfolder } = name;
  const code = response.headers.get('x-error-code');
  if (code === 'GatedRepo') return gated(name);
  const faults: Record<string, string> = {
    RevisionNotFound: `${repository} has no revision "${revision}"`,
    EntryNotFound: `${repository} has no ${subfolder ? `folder "${subfolder}"` : 'such file'}`,
  };
  const fault = faults[code ?? ''] ?? `${name.hub} has no public repository ${repository}`;
  return new SottoError('checkpoint-missing', `${fault} (${describeStatus(response)}). Check the model's name.`);
}

/** Throws unless the hub, or the file store that it redirects to, answers with success. */
export async function ask(name: HubName, url: string, signal: AbortSignal, range?: string): Promise<Response> {
  const headers = range ? { Range: `bytes=${range}` } : undefined;
  const response = await fetch(url, { ...ANONYMOUS, cache: 'no-store', headers, signal });
  // The hub's RateLimit header, which says how long to wait, is not exposed to pages. It counts over five minutes.
  if (response.status === 429) {
    const advice = 'Try again in five minutes; nothing that has arrived is lost.';
    throw new SottoError(
      'rate-limited',
      `${name.hub} has had too many requests from this network (HTTP 429). ${advice}`,
    );
  }
  // A refusal by the file store says nothing of the repository, and the next try gets a new signed address.
  const isFromStore = response.url !== '' && new URL(response.url).origin !== new URL(url).origin;
  if (!response.ok && isFromStore) throw new Error(`its file store answered ${describeStatus(response)}`);
  checkStatus(response, () => refusal(name, response));
  return response;
}

/** Repeats a download from the hub while its failures may pass. */
export function fromHub<Result>(
  { hub }: HubName,
  what: string,
  attempt: (signal: AbortSignal, alive: (reached: number) => void) => Promise<Result>,
): Promise<Result> {
  return persist(`${what} from ${hub}`, { remedy: REMEDY }, attempt);
}
