import type { Dialect } from '../../dialects/dialect.js';
import type { Field } from '../../fields/field.js';
import type { Stored } from '../../fields/field-type.js';
import { holds } from '../../query/comparators.js';
import type { Condition, Join } from '../../query/query.js';
import type { Row, Table } from '../../tables/table.js';
import { collationOf, comparisonOf, keyReader, mixedComparison, valuesIn } from './comparison.js';
import { Evaluator } from './evaluation.js';
import { likeMatcher } from './like.js';
import type { Memory, Uncommitted } from './memory.js';
import { checkImitable, refusal } from './refusal.js';
import type { VolatileTable } from './volatile-table.js';

/** Null is SQL's unknown. */
type Test = (row: Row) => boolean | null;

/** Finds the rows that pass conditions, for one query. */
export class Matcher {
  readonly evaluator: Evaluator;
  readonly #memory: Memory;
  readonly #dialect: Dialect;
  /** Whether to look past what an open transaction has done. */
  readonly #committedOnly: boolean;

  constructor(memory: Memory, committedOnly: boolean) {
    this.#memory = memory;
    this.#dialect = memory.dialect;
    this.#committedOnly = committedOnly;
    this.evaluator = new Evaluator(this, memory.dialect);
  }

  rows(table: Table, where: Condition): Row[] {
    const stored = this.#memory.table(table);
    const test = this.test(where);
    return this.#passing(this.#candidates(stored, where) ?? stored.rows, this.#hidden(stored), test);
  }

  /** Answers the rows that a join reaches from a row of the table before it. */
  joiner({ table, fields, outer, where }: Join): (row: Row) => Row[] {
    const stored = this.#memory.table(table);
    const [hidden, test] = [this.#hidden(stored), this.test(where)];
    const { evaluator } = this;
    if (fields.length === 0)
      return (row) => evaluator.beneath(row, () => this.#passing(stored.rows, hidden, test));
    const [index, idOf] = [stored.index(fields), keyReader(this.#dialect, fields)];
    const readers = outer.map((field) => evaluator.reader(field));
    return (row) => {
      const key = readers.map((read) => read(row));
      const id = idOf(key);
      if (id === undefined) return [];
      const passes: Test = hidden ? (each) => idOf(valuesIn(each, fields)) === id && test(each) : test;
      return evaluator.beneath(row, () => this.#passing(index.find(key), hidden, passes));
    };
  }

  #hidden(table: VolatileTable): Uncommitted | undefined {
    return this.#committedOnly ? this.#memory.uncommitted(table) : undefined;
  }

  #passing(candidates: Iterable<Row>, hidden: Uncommitted | undefined, test: Test): Row[] {
    const rows: Row[] = [];
    for (const row of candidates) if (!hidden?.added.has(row) && test(row)) rows.push(row);
    for (const row of hidden?.removed ?? []) if (test(row)) rows.push(row);
    return rows;
  }

  /** The rows that an index narrows a condition to, if one does. */
  #candidates(stored: VolatileTable, where: Condition): Iterable<Row> | undefined {
    if (where.kind === 'or') {
      const found = where.parts.map((part) => this.#candidates(stored, part));
      return found.includes(undefined) ? undefined : new Set(found.flatMap((rows) => [...rows!]));
    }
    const parts = where.kind === 'and' ? where.parts : [where];
    const { table } = stored;
    const pinned = (field: Field): Condition | undefined =>
      parts.find((part) => part.kind === 'compare' && part.op === '=' && part.field.index === field.index);
    const keys = [...table.uniqueKeys, ...table.indexes.map((index) => index.fields)];
    for (const fields of keys) {
      const tests = fields.map(pinned);
      if (!tests.includes(undefined))
        return stored
          .index(fields)
          .find(tests.map((test) => (test as Condition & { kind: 'compare' }).value));
    }
    for (const part of parts) {
      const values =
        part.kind === 'in'
          ? part.values
          : part.kind === 'compare' && part.op === '='
            ? [part.value]
            : undefined;
      if (!values || !('field' in part) || !keys.some((fields) => fields[0]!.index === part.field.index))
        continue;
      const index = stored.index([part.field]);
      return new Set(values.flatMap((value) => [...index.find([value])]));
    }
    return undefined;
  }

  /** An engine reads the JSON of a condition as it reads that of a write. */
  #asParsed(field: Field, value: Stored): Stored {
    return this.#dialect.behaviour.normalize?.(field, value) ?? value;
  }

  #onValue(field: Field, test: (value: Stored) => boolean): Test {
    const read = this.evaluator.reader(field);
    return (row) => {
      const value = read(row);
      return value === null ? null : test(value);
    };
  }

  test(condition: Condition): Test {
    const dialect = this.#dialect;
    switch (condition.kind) {
      case 'compare': {
        const { field, op, value } = condition;
        if (value === null) return () => null;
        checkImitable(dialect, field, op === '=' || op === '<>' ? 'equality' : 'order');
        const { key, compare } = comparisonOf(dialect, field);
        const operand = key(this.#asParsed(field, value));
        return this.#onValue(field, (cell) => holds(op, compare(key(cell), operand)));
      }
      case 'fields': {
        const { field, op, other } = condition;
        for (const each of [field, other]) checkImitable(dialect, each, 'order');
        const { key, compare } = mixedComparison(dialect, field, other);
        const [readLeft, readRight] = [this.evaluator.reader(field), this.evaluator.reader(other)];
        return (row) => {
          const [left, right] = [readLeft(row), readRight(row)];
          return left === null || right === null ? null : holds(op, compare(key(left), key(right)));
        };
      }
      case 'in': {
        checkImitable(dialect, condition.field, 'equality');
        const idOf = keyReader(dialect, [condition.field]);
        const ids = new Set(condition.values.map((value) => idOf([this.#asParsed(condition.field, value)])));
        return this.#onValue(condition.field, (cell) => ids.has(idOf([cell])));
      }
      case 'null': {
        const read = this.evaluator.reader(condition.field);
        return (row) => read(row) === null;
      }
      case 'like': {
        checkImitable(dialect, condition.field, 'equality');
        const collation = collationOf(dialect, condition.field);
        const matches = likeMatcher(condition.pattern, (text) => collation.fold(text));
        return this.#onValue(condition.field, (cell) => matches(cell as string));
      }
      case 'and':
      case 'or':
        return junction(
          condition.parts.map((part) => this.test(part)),
          condition.kind === 'or',
        );
      case 'not': {
        const test = this.test(condition.part);
        return (row) => {
          const result = test(row);
          return result === null ? null : !result;
        };
      }
      case 'exists': {
        const reached = this.joiner(condition.join);
        return (row) => reached(row).length > 0;
      }
      case 'sql':
        throw refusal('Volatile cannot run a sql template.');
    }
  }
}

/** `decisive` is the result that settles it: true for OR, false for AND. */
function junction(tests: readonly Test[], decisive: boolean): Test {
  return (row) => {
    let result: boolean | null = !decisive;
    for (const test of tests) {
      const part = test(row);
      if (part === decisive) return decisive;
      if (part === null) result = null;
    }
    return result;
  };
}
