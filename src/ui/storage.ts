import { type DBSchema, type IDBPDatabase, openDB } from 'idb';

/** Says why something of the user's could not be saved or read, and what follows from that. */
export function storageProblem(thrown: unknown, what: string): string {
  switch ((thrown as DOMException | undefined)?.name) {
    case 'QuotaExceededError':
      return `Storage is full, so ${what} may be gone when this page closes. Export what you need, and free some space.`;
    case 'VersionError':
      return `A newer version of Sotto saved ${what} here, and they are left untouched. Reload to update; until then nothing new is saved.`;
    default:
      return `The browser does not allow storage here, so ${what} will be gone when this page closes. Export what you need.`;
  }
}

/**
 * Gives a connection to a database, opening it when first asked and again if that failed or the browser closed it.
 * A database of a newer version fails to open, and so stays as it is.
 */
export function connector<Schema extends DBSchema>(
  name: string,
  upgrade: (database: IDBPDatabase<Schema>, oldVersion: number) => void,
  version = 1,
): () => Promise<IDBPDatabase<Schema>> {
  let connection: Promise<IDBPDatabase<Schema>> | undefined;
  const drop = (): void => {
    void connection?.then((database) => database.close());
    connection = undefined;
  };
  return async () => {
    connection ??= openDB<Schema>(name, version, { upgrade, blocking: drop, terminated: drop }).catch((thrown) => {
      connection = undefined;
      throw thrown;
    });
    return connection;
  };
}

/** A small versioned record in localStorage. Storage that is full or forbidden, or a newer version, only stops saving. */
export class LocalRecord<Fields extends object> {
  readonly key: string;

  constructor(key: string) {
    this.key = key;
  }

  /** The records whose keys begin with a prefix, in the order of their keys. */
  static under<Fields extends object>(prefix: string): LocalRecord<Fields>[] {
    try {
      const keys = Object.keys(localStorage).filter((key) => key.startsWith(prefix));
      return keys.sort().map((key) => new LocalRecord(key));
    } catch {
      return [];
    }
  }

  read(): Partial<Fields> {
    try {
      return this.#stored();
    } catch {
      return {};
    }
  }

  /** Changes some fields and keeps the others, which another tab may have set. Returns the problem, if there is one. */
  write(fields: Partial<Fields>, what: string): string | undefined {
    try {
      localStorage.setItem(this.key, JSON.stringify({ ...this.#stored(), ...fields, version: 1 }));
      return undefined;
    } catch (thrown) {
      return storageProblem(thrown, what);
    }
  }

  remove(): void {
    try {
      localStorage.removeItem(this.key);
    } catch {
      // Where storage is forbidden, there is nothing to remove.
    }
  }

  #stored(): Partial<Fields> {
    const text = localStorage.getItem(this.key);
    let record: (Partial<Fields> & { version?: unknown }) | null = null;
    try {
      record = JSON.parse(text ?? 'null');
    } catch {
      // A damaged record holds nothing to protect.
    }
    if (Number(record?.version) > 1) throw new DOMException('The record is of a newer version.', 'VersionError');
    return record?.version === 1 ? record : {};
  }
}
