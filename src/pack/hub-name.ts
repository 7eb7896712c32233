// A model on the Hugging Face hub is named hf://owner/name[@revision][/subfolder].
import { SottoError } from '../errors.ts';

export const DEFAULT_HUB = 'https://huggingface.co';
/** A revision ends at a slash, unless it is a pull request's. Any other slash in it is written %2F. */
const NAME = /^hf:\/\/(\w[\w.-]*\/\w[\w.-]*)(?:@(refs\/pr\/\d+|[^/?#\s]+))?(\/[^?#]*)?(?:\?hub=(.+))?$/i;

export interface HubName {
  /** The hub's address, with no final slash. */
  hub: string;
  /** `owner/name` */
  repository: string;
  /** A branch, a tag or a commit. */
  revision?: string;
  subfolder?: string;
}

export const isHubUrl = (model: string): boolean => /^hf:/i.test(model);

export const encodePath = (path: string): string => path.split('/').map(encodeURIComponent).join('/');

export function parseHubUrl(url: string): HubName {
  const [, repository, revision, path = '', hub] = NAME.exec(url) ?? [];
  try {
    const parts = path.split('/').filter(Boolean).map(decodeURIComponent);
    if (repository && ![revision ?? '', ...parts].some((part) => /(^|\/)\.\.?(\/|$)/.test(part))) {
      return {
        hub: hub ? decodeURIComponent(hub) : DEFAULT_HUB,
        repository,
        revision: revision && revision !== 'main' ? decodeURIComponent(revision) : undefined,
        subfolder: parts.join('/') || undefined,
      };
    }
  } catch {
    // A stray % is refused like any other bad name.
  }
  const form = 'hf://owner/name[@revision][/subfolder], such as hf://openai/whisper-base';
  throw new SottoError('invalid-option', `A model on the hub is named ${form}, and not "${url}".`);
}

/** One spelling for each model, by which storage knows it. It names the hub too, unless that is the default. */
export function hubUrlOf(model: string, otherHub?: string): string {
  const { repository, revision, subfolder, hub: named } = parseHubUrl(model);
  const hub = otherHub?.replace(/\/+$/, '') || named;
  return [
    `hf://${repository}`,
    revision ? `@${encodeURIComponent(revision)}` : '',
    subfolder ? `/${encodePath(subfolder)}` : '',
    hub === DEFAULT_HUB ? '' : `?hub=${encodeURIComponent(hub)}`,
  ].join('');
}

/** transformers.js's repositories hold only ONNX files. This is the checkpoint that one of them was made from. */
export function originalOf(repository: string): string | undefined {
  const name = /^(?:Xenova|onnx-community)\/(whisper-(?:tiny|base|small|medium|large)(?:\.en|-v\d)?(?:-turbo)?)/i.exec(
    repository,
  );
  return name ? `openai/${name[1]}` : undefined;
}

/** Advice for someone who gave a repository's name where a pack's folder belongs. `folder` is the URL that it became. */
export function hubHint(folder: string): string {
  const [, owner, name] = /\/(\w[\w.-]*)\/(\w[\w.-]*)\/$/.exec(new URL(folder).pathname) ?? [];
  if (!owner || /^(models?|packs?)$/.test(owner)) return '';
  const original = originalOf(`${owner}/${name}`);
  const form = ` A repository on the Hugging Face hub is written "hf://${owner}/${name}".`;
  return original ? `${form} That one holds only ONNX files, so use "hf://${original}".` : form;
}
