import { type IDBPDatabase, openDB } from 'idb';

/**
 * For a database of one store whose contents can be made again. The function that this gives runs some work on it, and
 * gives nothing where storage is missing, forbidden or full, or has not answered within `patienceMs`.
 */
export function optionalDatabase(name: string, store: string, patienceMs: number) {
  return async <Result>(use: (database: IDBPDatabase) => Promise<Result>): Promise<Result | undefined> => {
    const attempt = async (): Promise<Result> => {
      const database = await openDB(name, 1, { upgrade: (fresh) => void fresh.createObjectStore(store) });
      return use(database).finally(() => database.close());
    };
    const timeout = new Promise<undefined>((resolve) => setTimeout(resolve, patienceMs));
    return Promise.race([attempt().catch(() => undefined), timeout]);
  };
}
