import { textLiteral } from '../../../../dialects/postgres.js';
import type { Author } from '../../../persistence.js';

interface Setting {
  readonly name: string;
  readonly value: string;
  /** The values that are as good. */
  readonly accepts: RegExp;
}

const setting = (name: string, value: string, accepts = new RegExp(`^${value}$`)): Setting => ({
  name,
  value,
  accepts,
});

/** How the server spells values. */
const SPELLING = [
  setting('client_encoding', 'UTF8'),
  setting('DateStyle', 'ISO', /^ISO/),
  setting('IntervalStyle', 'postgres'),
  setting('extra_float_digits', '3', /^[123]$/),
  setting('bytea_output', 'hex'),
];
/** What values mean. A column with no zone holds UTC, so its default must be worked out in UTC too. */
const MEANING = [setting('TimeZone', 'UTC', /^(?:Etc\/)?(?:UTC|GMT)$/i), setting('array_nulls', 'on')];
/** How DDL is read, and how the catalogue prints it. */
const SYNTAX = [setting('standard_conforming_strings', 'on'), setting('quote_all_identifiers', 'off')];

const NEEDED: Readonly<Record<Author, readonly Setting[]>> = {
  user: [],
  both: SPELLING,
  model: [...SPELLING, ...MEANING],
  migration: [...SPELLING, ...MEANING, ...SYNTAX],
};

export const WATCHED: readonly string[] = NEEDED.migration.map(({ name }) => name);

export type Assignment = readonly [name: string, value: string];

/** A statement that sets some settings until the transaction ends. */
export interface Adjustment {
  readonly sql: string;
  readonly values: readonly string[];
  /** It returns the old values of these, in order. */
  readonly displaces: readonly string[];
  readonly restores: readonly string[];
}

/**
 * Gives Storm's own statements the settings that they need, and hand-written SQL the session that it had. Each change
 * lasts only for its transaction, so a pooler never lends it to another client.
 */
export class SessionSettings {
  /** For each author, the settings that this session does not have. */
  #lacking = NEEDED;
  /** The session's own values of what is changed in the open transaction. */
  readonly #displaced = new Map<string, string>();
  /** What the options of `connect` ask for, where the session cannot be relied on to keep it. */
  #carried: readonly Assignment[] = [];

  /** The values of `WATCHED`. Until they are known, every setting is set. */
  know(values: readonly string[]): void {
    const lacks = ({ name, accepts }: Setting): boolean => !accepts.test(values[WATCHED.indexOf(name)] ?? '');
    const { both, model, migration } = NEEDED;
    this.#lacking = {
      user: [],
      both: both.filter(lacks),
      model: model.filter(lacks),
      migration: migration.filter(lacks),
    };
  }

  doubt(): void {
    this.#lacking = NEEDED;
  }

  carry(assignments: readonly Assignment[]): void {
    this.#carried = assignments;
  }

  /** What follows BEGIN. Unlike a SELECT, SET takes no snapshot. */
  afterBegin(): string {
    return this.#carried
      .map(([name, value]) => `; set local ${name} = ${name === 'search_path' ? value : textLiteral(value)}`)
      .join('');
  }

  /** What must go before a statement of this author's. */
  adjustment(author: Author, inTransaction: boolean): Adjustment | undefined {
    const needed = this.#lacking[author];
    if (!inTransaction) this.#displaced.clear();
    const carried = inTransaction ? [] : this.#carried;
    if (needed.length + this.#displaced.size + carried.length === 0) return undefined;
    const displacing = needed.filter(({ name }) => !this.#displaced.has(name));
    const restoring = [...this.#displaced].filter(([name]) => !needed.some((each) => each.name === name));
    const assignments = [
      ...carried,
      ...restoring,
      ...displacing.map(({ name, value }): Assignment => [name, value]),
    ];
    if (assignments.length === 0) return undefined;
    const displaces = inTransaction ? displacing.map(({ name }) => name) : [];
    const columns = [
      ...displaces.map((name) => `pg_catalog.current_setting('${name}')`),
      ...assignments.map(([name], n) => `pg_catalog.set_config('${name}', $${n + 1}, true)`),
    ];
    return {
      sql: `select ${columns.join(', ')}`,
      values: assignments.map(([, value]) => value),
      displaces,
      restores: restoring.map(([name]) => name),
    };
  }

  adjusted({ displaces, restores }: Adjustment, row: readonly string[]): void {
    for (const name of restores) this.#displaced.delete(name);
    displaces.forEach((name, n) => this.#displaced.set(name, row[n] as string));
  }

  /** A savepoint is made in the session's own settings, so any rollback returns to those. */
  ended(): void {
    this.#displaced.clear();
  }
}
