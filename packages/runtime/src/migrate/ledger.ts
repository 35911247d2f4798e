import { sql } from 'kysely';
import { createTableSql } from '../persistence/sql/table-sql.js';
import { checkFormat } from './files.js';
import type { Link } from './link.js';
import { FORMAT, tableOf } from './shape.js';

export const LEDGER_TABLE = 'storm_migrations';
/** It exists only while a migrator runs in a Galera cluster. */
export const LOCK_TABLE = 'storm_migration_lock';

/** A row of the migration table. Only where DDL cannot be rolled back is there any state but `applied`. */
export interface Entry {
  readonly name: string;
  /** `applying` and `reverting` are under way, or were killed; `stopped` and `stuck` ended in an error, going up and down. */
  readonly state: 'applied' | 'applying' | 'stopped' | 'reverting' | 'stuck';
  readonly steps_done: number;
  /** Of the steps that are done. */
  readonly steps_hash: string;
  readonly source_hash: string | null;
  /** JSON: for each foreign key that has been dropped, its name in the steps, its rules, and its name in the database. */
  readonly key_actions?: string | null;
}

const LEDGER = tableOf(LEDGER_TABLE, {
  primary: ['name'],
  columns: {
    name: { type: 'string' },
    format: { type: 'integer' },
    state: { type: 'string', maxLength: 20 },
    steps_done: { type: 'integer' },
    steps_hash: { type: 'string', maxLength: 64 },
    source_hash: { type: 'string', maxLength: 64, nullable: true },
    key_actions: { type: 'text', nullable: true },
    recorded_at: { type: 'datetime', defaultTo: 'now' },
  },
});

/** The migration table. It is made with its first row, so that looking changes nothing. */
export class Ledger {
  readonly #link: Link;

  constructor(link: Link) {
    this.#link = link;
  }

  async entries(): Promise<Map<string, Entry>> {
    if (!(await this.#exists())) return new Map();
    const rows = await this.#link.rows<Entry & { format: number }>(
      sql`select * from ${sql.id(LEDGER_TABLE)} order by name`,
    );
    for (const { name, format } of rows)
      checkFormat(`The row for ${name} in ${LEDGER_TABLE}`, Number(format));
    return new Map(rows.map((row) => [row.name, { ...row, steps_done: Number(row.steps_done) }]));
  }

  async create(): Promise<void> {
    if (await this.#exists()) return;
    const { dialect, schema } = this.#link;
    if (schema && dialect.schema.createSchema) await this.#link.run(dialect.schema.createSchema(schema));
    await this.#link.run(createTableSql(dialect, LEDGER));
  }

  async write(entry: Entry, present: boolean): Promise<void> {
    const text = (value: string | number | null): ReturnType<typeof sql.raw> =>
      sql.raw(typeof value === 'string' ? this.#link.dialect.schema.textLiteral(value) : String(value));
    const { name, state, steps_done, steps_hash, source_hash, key_actions = null } = entry;
    const values = Object.entries({
      name,
      format: FORMAT,
      state,
      steps_done,
      steps_hash,
      source_hash,
      key_actions,
    });
    await this.#link.run(
      present
        ? sql`update ${sql.id(LEDGER_TABLE)} set ${sql.join(values.map(([column, value]) => sql`${sql.id(column)} = ${text(value)}`))} where name = ${text(name)}`
        : sql`insert into ${sql.id(LEDGER_TABLE)} (${sql.join(values.map(([column]) => sql.id(column)))}) values (${sql.join(values.map(([, value]) => text(value)))})`,
    );
  }

  remove(name: string): Promise<void> {
    return this.#link.run(
      sql`delete from ${sql.id(LEDGER_TABLE)} where name = ${sql.raw(this.#link.dialect.schema.textLiteral(name))}`,
    );
  }

  async #exists(): Promise<boolean> {
    return (await this.#link.rows(this.#link.dialect.schema.findTable(LEDGER_TABLE))).length > 0;
  }
}
