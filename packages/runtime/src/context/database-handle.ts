import { QueryError } from '../errors/errors.js';
import type { DataSource } from './data-source.js';

export let sourceOf: (database: unknown, method: string) => DataSource;

/** Any database that `connect` has answered, whatever its `Tables`. */
export abstract class DatabaseHandle {
  readonly #source: DataSource;

  static {
    sourceOf = (database, method) => {
      if (typeof database === 'object' && database !== null && #source in database) return database.#source;
      throw new QueryError(`${method} takes a database as connect() answers it. Is an await missing?`);
    };
  }

  constructor(source: never) {
    this.#source = source;
  }

  abstract close(): Promise<void>;
}
