import type { Dialect } from '../../dialects/dialect.js';
import type { Field } from '../../fields/field.js';
import type { KeyId } from '../../tables/keys.js';
import type { Row, Table } from '../../tables/table.js';
import { keyReader, valuesIn } from './comparison.js';

const NONE: readonly Row[] = [];

/** Finds rows by the values of some fields, under the dialect's collation. */
export class RowIndex {
  readonly fields: readonly Field[];
  readonly #idOf: (values: Row) => KeyId | undefined;
  readonly #rows = new Map<KeyId, Row | Set<Row>>();

  constructor(dialect: Dialect, fields: readonly Field[]) {
    this.fields = fields;
    this.#idOf = keyReader(dialect, fields);
  }

  find(values: Row): Iterable<Row> {
    const found = this.#rows.get(this.#idOf(values)!);
    return found === undefined ? NONE : found instanceof Set ? found : [found];
  }

  has(values: Row): boolean {
    return this.#rows.has(this.#idOf(values)!);
  }

  add(row: Row): void {
    const id = this.#idOf(valuesIn(row, this.fields));
    if (id === undefined) return;
    const found = this.#rows.get(id);
    if (found instanceof Set) found.add(row);
    else this.#rows.set(id, found ? new Set([found, row]) : row);
  }

  remove(row: Row): void {
    const id = this.#idOf(valuesIn(row, this.fields))!;
    const found = this.#rows.get(id);
    if (found instanceof Set && found.size > 1) found.delete(row);
    else this.#rows.delete(id);
  }
}

/** One table's rows. They are never mutated, so they are handed out without a copy. */
export class VolatileTable {
  readonly table: Table;
  readonly rows = new Set<Row>();
  /** The highest id given out so far. */
  counter = 0n;
  /** Whether an update may have put an id above the counter. */
  renumbered = false;
  readonly unique: readonly RowIndex[];
  readonly #dialect: Dialect;
  readonly #indexes: RowIndex[] = [];

  constructor(dialect: Dialect, table: Table) {
    this.table = table;
    this.#dialect = dialect;
    this.unique = table.uniqueKeys.map((fields) => this.index(fields));
  }

  /** The index on these fields, built when it is first wanted. */
  index(fields: readonly Field[]): RowIndex {
    const matches = (index: RowIndex): boolean =>
      index.fields.length === fields.length &&
      index.fields.every((field, n) => field.index === fields[n]!.index);
    let index = this.#indexes.find(matches);
    if (!index) {
      this.#indexes.push((index = new RowIndex(this.#dialect, fields)));
      for (const row of this.rows) index.add(row);
    }
    return index;
  }

  add(row: Row): void {
    this.rows.add(row);
    for (const index of this.#indexes) index.add(row);
  }

  remove(row: Row): void {
    this.rows.delete(row);
    for (const index of this.#indexes) index.remove(row);
  }
}
