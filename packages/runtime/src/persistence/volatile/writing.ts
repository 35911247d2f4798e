import { ValidationError } from '../../errors/errors.js';
import type { Field } from '../../fields/field.js';
import type { Stored } from '../../fields/field-type.js';
import type { Condition } from '../../query/query.js';
import { keyIn, type Key } from '../../tables/keys.js';
import type { Cells, Row, Table } from '../../tables/table.js';
import { missingParent, stillReferenced, uniqueViolation } from '../violations.js';
import { valuesIn } from './comparison.js';
import { Matcher } from './matcher.js';
import type { Memory } from './memory.js';
import { fieldRefusal } from './refusal.js';
import { sorted } from './sorting.js';
import type { RowIndex, VolatileTable } from './volatile-table.js';
import { add } from '../../fields/arithmetic.js';

/** One INSERT, UPDATE or DELETE, with its constraints. The caller takes it back if it throws. */
export class Write {
  readonly #memory: Memory;
  readonly #table: Table;
  readonly #stored: VolatileTable;
  /** Foreign keys to check when the statement ends. */
  readonly #checks: (() => void)[] = [];

  constructor(memory: Memory, table: Table) {
    this.#memory = memory;
    this.#table = table;
    this.#stored = memory.table(table);
  }

  insert(given: readonly Cells[]): Key[] {
    return this.#insert(given, () => false).map((row) => keyIn(row, this.#table.primary)!);
  }

  /** With no `key`, a row that has any unique key of another is left out. It returns how many rows it inserted. */
  upsert(given: readonly Cells[], key: readonly Field[] | undefined, updated: readonly Field[]): number {
    const meetsAny = !key || this.#memory.dialect.behaviour.upsertMeetsAnyKey;
    // MySQL keeps the keys that may be null after the others.
    const mayBeNull = ({ fields }: RowIndex): number => Number(fields.some(({ nullable }) => nullable));
    const indexes = meetsAny
      ? this.#stored.unique.toSorted((a, b) => mayBeNull(a) - mayBeNull(b))
      : [this.#stored.index(key)];
    const meet = (row: Row): boolean => {
      const [old] = indexes.flatMap((index) => [...index.find(valuesIn(row, index.fields))]);
      if (!old || !key) return old !== undefined;
      if (![...this.#stored.index(key).find(valuesIn(row, key))].includes(old))
        throw uniqueViolation(this.#table, []);
      if (updated.length > 0) this.#overwrite(old, row, updated);
      return true;
    };
    return this.#insert(given, meet).length;
  }

  updateEach(given: readonly Cells[], key: readonly Field[], updated: readonly Field[]): number {
    const index = this.#stored.index(key);
    const pairs = given.flatMap((cells) => {
      const row = this.#table.fields.map((field) => this.#normalized(field, cells[field.index] ?? null));
      return [...index.find(valuesIn(row, key))].map((old) => [old, row] as const);
    });
    for (const [old, row] of pairs) this.#overwrite(old, row, updated);
    this.#finish();
    return pairs.length;
  }

  update(where: Condition, changes: Cells, amounts: Cells): number {
    const { auto, fields } = this.#table;
    const rows = this.#matching(where);
    const { checksEachRow, updateMovesCounter } = this.#memory.dialect.behaviour;
    const renumbers = auto !== undefined && changes[auto.index] !== undefined;
    const written = rows.map((old) => {
      const row = fields.map((field, n) => {
        if (amounts[n] !== undefined) return add(field, old[n]!, amounts[n]!);
        return changes[n] === undefined ? old[n]! : this.#normalized(field, changes[n]);
      });
      this.#replace(old, row);
      if (renumbers && checksEachRow && updateMovesCounter) this.#count(row);
      return row;
    });
    this.#finish();
    if (renumbers) {
      if (updateMovesCounter) for (const row of written) this.#count(row);
      else this.#stored.renumbered = true;
    }
    return rows.length;
  }

  delete(where: Condition): number {
    const rows = this.#matching(where);
    for (const row of rows) {
      // Row by row, a row that points at itself is found to be still referenced.
      this.#check(() => this.#checkChildren(row));
      this.#memory.remove(this.#stored, row);
    }
    this.#finish();
    return rows.length;
  }

  /** `meet` deals with a row in place of inserting it, if it returns true. It returns the rows that were inserted. */
  #insert(given: readonly Cells[], meet: (row: Row) => boolean): Row[] {
    const { auto } = this.#table;
    const { spentIds } = this.#memory.dialect.behaviour;
    const numbered = auto !== undefined && given[0]![auto.index] === undefined;
    if (auto && spentIds === 'reserved' && given.some((cells) => Number(cells[auto.index]) < 0))
      throw fieldRefusal(
        auto,
        'after a negative id MariaDB may skip the next, and volatile cannot tell when.',
      );
    let id = numbered ? this.#lastId(auto) : 0n;
    const rows = given.map((cells, n) => this.#completed(cells, numbered ? id + BigInt(n + 1) : undefined));
    const reserves = spentIds === 'reserved';
    if (numbered && reserves) this.#memory.raiseCounter(this.#stored, id + BigInt(rows.length));
    const inserted: Row[] = [];
    for (const planned of rows) {
      // MySQL gives the id of a row that it did not insert to the next.
      const row = numbered && reserves ? planned.with(auto.index, automaticId(auto, id + 1n)) : planned;
      if (numbered) this.#count(row);
      if (meet(row)) continue;
      id++;
      this.#put(row);
      this.#check(() => this.#checkParents(row));
      if (reserves) this.#count(row);
      inserted.push(row);
    }
    this.#finish();
    for (const row of reserves ? inserted : rows) this.#count(row);
    return inserted;
  }

  /** Gives a stored row some fields of another, and raises its version. */
  #overwrite(old: Row, source: Row, updated: readonly Field[]): void {
    const { fields, version } = this.#table;
    const valueOf = (field: Field): Stored | null =>
      (updated.includes(field) ? source : old)[field.index] ?? null;
    this.#replace(
      old,
      fields.map((field) => (field === version ? add(field, valueOf(field), 1) : valueOf(field))),
    );
  }

  #replace(old: Row, row: Row): void {
    const computed = this.#table.fields.find((field) => field.computed);
    if (computed)
      throw fieldRefusal(computed, 'volatile cannot compute a read-only field again after an update.');
    this.#check(() => this.#checkChildren(old, row));
    this.#memory.remove(this.#stored, old);
    this.#put(row);
    this.#check(() => this.#checkParents(row, old));
  }

  #matching(where: Condition): Row[] {
    const { dialect } = this.#memory;
    const rows = new Matcher(this.#memory, false).rows(this.#table, where);
    if (!dialect.behaviour.checksEachRow) return rows;
    return sorted(
      dialect,
      rows,
      this.#table.primary.map((field) => ({ field, descending: false })),
    );
  }

  #lastId(auto: Field): bigint {
    let last = this.#stored.counter;
    if (this.#stored.renumbered)
      for (const row of this.#stored.rows)
        if ((row[auto.index] as number) > last) last = BigInt(row[auto.index] as number);
    return last;
  }

  #count(row: Row): void {
    const { auto } = this.#table;
    if (auto) this.#memory.raiseCounter(this.#stored, BigInt(row[auto.index] as number | bigint));
  }

  #completed(cells: Cells, id: bigint | undefined): Row {
    return this.#table.fields.map((field, n) => {
      if (cells[n] !== undefined) return this.#normalized(field, cells[n]);
      if (field === this.#table.auto) return automaticId(field, id!);
      if (field.definition.defaultSql !== undefined || field.computed) {
        throw fieldRefusal(
          field,
          'the database computes this value, and volatile cannot. Give it one, as fixture() can.',
        );
      }
      return field.storedDefault ?? null;
    });
  }

  #normalized(field: Field, value: Stored | null): Stored | null {
    return value === null ? null : (this.#memory.dialect.behaviour.normalize?.(field, value) ?? value);
  }

  #put(row: Row): void {
    for (const index of this.#stored.unique) {
      if (index.has(valuesIn(row, index.fields))) throw uniqueViolation(this.#table, index.fields);
    }
    this.#memory.add(this.#stored, row);
  }

  #check(check: () => void): void {
    if (this.#memory.dialect.behaviour.checksEachRow) check();
    else this.#checks.push(check);
  }

  #finish(): void {
    for (const check of this.#checks) check();
  }

  #checkParents(row: Row, old?: Row): void {
    for (const { fields, parent, references } of this.#table.foreignKeys) {
      const key = keyIn(row, fields);
      if (!key || (old && !differ(fields, old, row)) || !this.#memory.holds(parent)) continue;
      if (!this.#memory.table(parent).index(references).has(key)) throw missingParent(this.#table, fields);
    }
  }

  #checkChildren(old: Row, row?: Row): void {
    for (const children of this.#memory.tables()) {
      for (const { fields, parent, references } of children.table.foreignKeys) {
        if (parent.name !== this.#table.name || (row && !differ(references, old, row))) continue;
        if (children.index(fields).has(valuesIn(old, references))) throw stillReferenced(this.#table);
      }
    }
  }
}

function differ(fields: readonly Field[], a: Row, b: Row): boolean {
  return fields.some((field) => {
    const [left, right] = [a[field.index]!, b[field.index]!];
    return left === null || right === null ? left !== right : !field.equal(left, right);
  });
}

function automaticId(field: Field, id: bigint): Stored {
  if (field.definition.type === 'bigint') return id;
  if (id <= Number.MAX_SAFE_INTEGER) return Number(id);
  throw new ValidationError(
    [{ field: field.name, message: `${field.name} has run out of ids that a number can hold` }],
    { model: field.model },
  );
}
