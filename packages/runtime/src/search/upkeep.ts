import { sql } from 'kysely';
import type { DataSource } from '../context/data-source.js';
import type { Dialect } from '../dialects/dialect.js';
import type { Field } from '../fields/field.js';
import { encoderOf } from '../persistence/sql/clauses.js';
import { instantIn } from '../saving/managed.js';
import { modelledAs } from '../tables/modelled.js';
import { columnsOf, type ColumnInfo } from './any-table.js';

/** The timestamps and the version that a model keeps in a table, for the writes that name only the table. */
export class Upkeep {
  readonly fields: readonly Field[];
  /** These fields' columns. */
  readonly version: string | undefined;
  readonly updatedAt: string | undefined;
  readonly #dialect: Dialect;

  private constructor(dialect: Dialect, fields: readonly Field[]) {
    this.#dialect = dialect;
    this.fields = fields;
    [this.version, this.updatedAt] = ['version', 'updatedAt'].map(
      (role) => fields.find(({ definition }) => definition.managed === role)?.column,
    );
  }

  /**
   * A model is the table's when the table has all its columns. Of several generated sets, those that have been
   * used on this database decide, and a column is kept up only if all that decide say so.
   */
  static async of(source: DataSource, name: string, known?: readonly ColumnInfo[]): Promise<Upkeep> {
    const { dialect } = source.persistence;
    const named = modelledAs(name).filter(({ definition }) => !definition.readOnly);
    if (named.every(({ managed }) => managed.length === 0)) return new Upkeep(dialect, []);
    const columns = new Set(
      (known ?? (await columnsOf(source, name))).map((column) => column.name.toLowerCase()),
    );
    const fitting = named.filter(({ fields }) =>
      fields.every(({ column }) => columns.has(column.toLowerCase())),
    );
    const used = fitting.filter((table) => source.bindings.has(table));
    const [first, ...others] = used.length > 0 ? used : fitting;
    const agreed = ({ column, definition }: Field): boolean =>
      others.every((table) => table.findField(column)?.definition.managed === definition.managed);
    return new Upkeep(
      dialect,
      first?.managed.filter((field) => field !== first.deletedAt && agreed(field)) ?? [],
    );
  }

  /** Gives a new row those that it lacks. */
  complete(row: Map<string, unknown>, now: number): void {
    for (const field of this.fields) {
      const column = spellingIn(row, field.column);
      row.set(column, row.get(column) ?? (field.isTimestamp ? this.#instant(field, now) : field.initial()));
    }
  }

  /** What an update sets. A given `updatedAt` stands, and a given version does if it is higher than the row's. */
  updating(given: ReadonlyMap<string, unknown>): Map<string, unknown> {
    const values = new Map(given);
    for (const field of this.fields) {
      const column = spellingIn(given, field.column);
      const [value, own] = [given.get(column), sql.id(column)];
      if (field.column === this.updatedAt) values.set(column, value ?? this.#instant(field, Date.now()));
      else if (field.column !== this.version) continue;
      else if (value === undefined) values.set(column, sql`${own} + 1`);
      else values.set(column, sql`case when ${own} < ${value} then ${value} else ${own} + 1 end`);
    }
    return values;
  }

  #instant(field: Field, now: number): unknown {
    return encoderOf(this.#dialect, field)!(instantIn(field, now));
  }
}

/** SQLite and MySQL take a column's name in any case. */
function spellingIn(row: ReadonlyMap<string, unknown>, column: string): string {
  if (row.has(column)) return column;
  return [...row.keys()].find((name) => name.toLowerCase() === column.toLowerCase()) ?? column;
}
