import type { Kysely } from 'kysely';
import { currentContext } from '../context/context.js';
import type { DataSource } from '../context/data-source.js';
import { withdraw } from '../context/default-source.js';
import type { DialectName } from '../dialects/dialect.js';
import { QueryError, TransactionError } from '../errors/errors.js';
import { typeOfClass, type ModelType } from '../records/model-type.js';
import { ambientKysely } from './kysely-bridge.js';

type AnyModelClass = abstract new (...args: never[]) => object;

/** The generated `models`, or a list of model classes. */
export type Models = Readonly<Record<string, AnyModelClass>> | readonly AnyModelClass[];

/** The Kysely database type when `connect` is given none. */
export type UnknownTables = Record<string, Record<string, unknown>>;

export let sourceOf: (database: unknown, method: string) => DataSource;

/** An open database, as `connect` answers it. */
export class Database<Tables = UnknownTables> {
  readonly #source: DataSource;
  #kysely: Kysely<Tables> | undefined;

  static {
    sourceOf = (database, method) => {
      if (typeof database === 'object' && database !== null && #source in database) return database.#source;
      throw new QueryError(`${method} takes a database as connect() answers it. Is an await missing?`);
    };
  }

  /** Use `connect`. */
  constructor(source: never) {
    this.#source = source;
  }

  /** The engine, or the one that a volatile database imitates. */
  get dialect(): DialectName {
    return this.#source.persistence.dialect.name;
  }

  /** Kysely, on this database's connections. Its queries join the current transaction. */
  get kysely(): Kysely<Tables> {
    return (this.#kysely ??= ambientKysely<Tables>(this.#source));
  }

  /** Creates the tables that are missing, with their indexes and foreign keys. It changes no table that is there. */
  async createTables(models: Models): Promise<void> {
    if (currentContext().transaction) {
      throw new TransactionError(
        'createTables() cannot join a transaction, since MySQL commits at every CREATE. Call it outside.',
      );
    }
    await this.#source.persistence.createTables(typesIn(models, 'createTables').map((type) => type.table));
  }

  /** Waits for the connections that are in use, and closes them all. */
  async close(): Promise<void> {
    withdraw(this.#source);
    await this.#source.persistence.close();
  }
}

export function typesIn(models: Models, method: string): ModelType[] {
  const classes: unknown[] = typeof models === 'object' && models !== null ? Object.values(models) : [models];
  return classes.map((modelClass) => typeOfClass(modelClass, method));
}
