import type { Insertable, Kysely, Updateable } from 'kysely';
import { currentContext } from '../context/context.js';
import type { DataSource } from '../context/data-source.js';
import { DatabaseHandle } from '../context/database-handle.js';
import { withdraw } from '../context/default-source.js';
import type { DialectName } from '../dialects/dialect.js';
import { TransactionError } from '../errors/errors.js';
import { typeOfClass, type ModelType } from '../records/model-type.js';
import { rowsOf, type RowValues } from '../search/any-table.js';
import { newRecord, type Loose } from '../search/loose-record.js';
import { RecordCollection, type Records } from '../search/record-collection.js';
import {
  deleteRows,
  insertRow,
  insertRows,
  setRow,
  updateRows,
  type RowFilter,
} from '../search/row-writes.js';
import { withNamedValues } from '../search/sql-text.js';
import { TableSearch, type RowOf, type SqlSearch, type TableName } from '../search/table-search.js';
import { ambientKysely } from './kysely-bridge.js';

type AnyModelClass = abstract new (...args: never[]) => object;

/** The generated `models`, or a list of model classes. */
export type Models = Readonly<Record<string, AnyModelClass>> | readonly AnyModelClass[];

/** The Kysely database type when `connect` is given none. */
export type UnknownTables = Record<string, Record<string, unknown>>;

type NewRow<Tables, Name> = Name extends keyof Tables ? Insertable<Tables[Name]> : RowValues;
type Changed<Tables, Name> = Name extends keyof Tables ? Updateable<Tables[Name]> : RowValues;

/** An open database, as `connect` answers it. */
export class Database<Tables = UnknownTables> extends DatabaseHandle {
  readonly #source: DataSource;
  #kysely: Kysely<Tables> | undefined;

  /** Use `connect`. */
  constructor(source: never) {
    super(source);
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
    const tables = typesIn(models, 'createTables').map((type) => type.bindingIn(this.#source).table);
    await this.#source.persistence.createTables(tables);
  }

  /** Runs hand-written SQL and answers its rows. Each `:name` is bound to the value of that name. */
  async query<Row = RowValues>(text: string, values: object = {}): Promise<Row[]> {
    return (await rowsOf(
      this.#source,
      withNamedValues(this.#source.persistence.dialect, text, values),
      'user',
    )) as Row[];
  }

  /** Inserts a row into any table. Answers its automatic id, if the table has one. */
  insertRow<Name extends TableName<Tables>>(
    table: Name,
    row: NewRow<Tables, Name>,
  ): Promise<number | bigint | undefined> {
    return insertRow(this.#source, table, row);
  }

  /** Inserts any number of rows, all or none. Answers how many. */
  insertRows<Name extends TableName<Tables>>(
    table: Name,
    rows: readonly NewRow<Tables, Name>[],
  ): Promise<number> {
    return insertRows(this.#source, table, rows);
  }

  /** Answers how many rows matched. It refuses an empty filter. */
  updateRows<Name extends TableName<Tables>>(
    table: Name,
    values: Changed<Tables, Name>,
    filter: RowFilter<RowOf<Tables, Name>>,
  ): Promise<number> {
    return updateRows(this.#source, table, values, filter);
  }

  /** Answers how many rows it deleted. It refuses an empty filter. */
  deleteRows<Name extends TableName<Tables>>(
    table: Name,
    filter: RowFilter<RowOf<Tables, Name>>,
  ): Promise<number> {
    return deleteRows(this.#source, table, filter);
  }

  /** Updates the rows that have this value in this column, or else inserts one. Concurrent calls make one row. */
  setRow<Name extends TableName<Tables>>(
    table: Name,
    column: keyof RowOf<Tables, Name> & string,
    value: unknown,
    values: Changed<Tables, Name>,
  ): Promise<void> {
    return setRow(this.#source, table, column, value, values);
  }

  /** Starts a search on any table. */
  search<Name extends TableName<Tables>>(table?: Name): SqlSearch<Tables, RowOf<Tables, Name>> {
    return new TableSearch(this.#source as never, table) as never;
  }

  /** A loose record, which `save(table)` writes into any table. */
  model<Row extends object = RowValues>(row?: Row): Loose<Row> {
    return newRecord(this.#source, row ?? {}) as Loose<Row>;
  }

  /** A collection of new loose records. */
  collection<Row extends object = RowValues>(rows: readonly Row[] = []): Records<Row> {
    return RecordCollection.on(
      this.#source,
      rows.map((row) => newRecord(this.#source, row as RowValues)),
    ) as Records<Row>;
  }

  /** Waits for the connections that are in use, and closes them all. */
  async close(): Promise<void> {
    if (currentContext().transaction?.hasJoined(this.#source.persistence))
      throw new TransactionError('close() would wait for the transaction that it is in. Call it afterwards.');
    withdraw(this.#source);
    await this.#source.close();
  }
}

export function typesIn(models: Models, method: string): ModelType[] {
  const classes: unknown[] = typeof models === 'object' && models !== null ? Object.values(models) : [models];
  return classes.map((modelClass) => typeOfClass(modelClass, method));
}
