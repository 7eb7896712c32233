import type { Supplies } from '../convert/folder.ts';
import type { Warning } from '../errors.ts';
import type { HubName } from '../pack/hub-name.ts';
import type { PackStore } from '../pack/storage.ts';
import type { Journal } from './journal.ts';
import type { Repository } from './repository.ts';

export type HubEvent = { stage: 'download' | 'convert'; loaded: number; total: number } | { warning: Warning };

/** What the page gives the worker that fetches a model. */
export interface HubSetting {
  supplies: Supplies;
  threads: number;
  tell(event: HubEvent): void;
}

/** One model on its way from the hub into storage. */
export interface HubJob extends HubSetting {
  name: HubName;
  repository: Repository;
  store: PackStore;
  journal: Journal;
}
