import type { Dialect } from '../../dialects/dialect.js';
import type { Field } from '../../fields/field.js';
import type { Stored } from '../../fields/field-type.js';
import { DerivedField } from '../../query/derived-field.js';
import type { Values } from '../../query/functions/aggregates.js';
import { asStored, evaluate } from '../../query/functions/definition.js';
import { INTEGER } from '../../query/functions/value-types.js';
import type { Join, Measure } from '../../query/query.js';
import type { Row } from '../../tables/table.js';
import { comparisonOf, keyReader } from './comparison.js';
import type { Matcher } from './matcher.js';
import { checkImitable, fieldRefusal } from './refusal.js';
import { sorted } from './sorting.js';

export type Reader = (row: Row) => Stored | null;

/** The rows around the one that is being read, from the nearest. */
interface Enclosing {
  readonly row: Row;
  readonly outer: Enclosing | undefined;
}

/** Works out the values of derived fields, for one query. */
export class Evaluator {
  readonly #matcher: Matcher;
  readonly #dialect: Dialect;
  #enclosing: Enclosing | undefined;

  constructor(matcher: Matcher, dialect: Dialect) {
    this.#matcher = matcher;
    this.#dialect = dialect;
  }

  /** Runs work on the rows that a join reaches from this one. */
  beneath<T>(row: Row, work: () => T): T {
    return this.#within({ row, outer: this.#enclosing }, work);
  }

  reader(field: Field): Reader {
    if (!(field instanceof DerivedField)) return (row) => row[field.index] ?? null;
    const read = this.#derived(field);
    let constant: Stored | null | undefined;
    return field.level === 'constant'
      ? (row) => (constant === undefined ? (constant = read(row)) : constant)
      : read;
  }

  /** An aggregate of these rows, or of all that they lead to. */
  measurer({ aggregate, joins, argument }: Measure): (rows: readonly Row[]) => Stored | null {
    const dialect = this.#dialect;
    if (argument && aggregate.compares) checkImitable(dialect, argument, aggregate.compares);
    const visit = this.#visitor(joins, argument ? this.reader(argument) : () => true);
    const values = argument ? valuesOf(dialect, argument) : ({ type: 'integer' } as Values);
    const { definition } = (aggregate.counts ? undefined : argument) ?? INTEGER;
    return (rows) => {
      const all: Stored[] = [];
      for (const row of rows) visit(row, all);
      const accumulator = aggregate.start(values);
      for (const value of all) accumulator.add(value);
      const result = asStored(definition, accumulator.result());
      const doubt = result === null ? undefined : aggregate.doubt?.(dialect.name, result, all, values);
      if (doubt !== undefined && argument) throw fieldRefusal(argument, `${doubt}.`);
      return result;
    };
  }

  /** Collects the values that are not NULL at the end of the joins. */
  #visitor(joins: readonly Join[], read: Reader): (row: Row, found: Stored[]) => void {
    return joins.reduceRight(
      (inner, join) => {
        const reach = this.#matcher.joiner(join);
        return (row, found) => {
          const reached = reach(row);
          this.beneath(row, () => reached.forEach((each) => inner(each, found)));
        };
      },
      (row: Row, found: Stored[]) => {
        const value = read(row);
        if (value !== null) found.push(value);
      },
    );
  }

  #derived(field: DerivedField): Reader {
    const { derivation, definition } = field;
    const dialect = this.#dialect;
    switch (derivation.kind) {
      case 'value': {
        const { value } = derivation;
        const parsed = value === null ? null : (dialect.behaviour.normalize?.(field, value) ?? value);
        return () => parsed;
      }
      case 'call': {
        const { operation, operands, digits } = derivation;
        for (const operand of operands) checkImitable(dialect, operand, 'equality');
        const [readers, about] = [
          operands.map((each) => this.reader(each)),
          { type: definition.type, digits },
        ];
        return (row) => {
          const values = readers.map((read) => read(row));
          const result = asStored(definition, evaluate(operation, about, values));
          const doubt =
            result === null ? undefined : operation.doubt?.(dialect.name, result, ...(values as never[]));
          if (doubt !== undefined) throw fieldRefusal(field, `${doubt}.`);
          return result;
        };
      }
      case 'test':
        return this.#matcher.test(derivation.condition);
      case 'case': {
        const otherwise = this.reader(derivation.otherwise);
        const branches = derivation.branches.map(({ when, result }) => ({
          holds: this.#matcher.test(when),
          read: this.reader(result),
        }));
        return (row) =>
          asStored(definition, (branches.find(({ holds }) => holds(row))?.read ?? otherwise)(row));
      }
      case 'outer': {
        const read = this.reader(derivation.field);
        return () => {
          let enclosing = this.#enclosing;
          for (let level = 1; level < derivation.levels; level++) enclosing = enclosing?.outer;
          const { row, outer } = enclosing as Enclosing;
          return this.#within(outer, () => read(row));
        };
      }
      case 'joined': {
        const [reach, read] = [this.#matcher.joiner(derivation.join), this.reader(derivation.field)];
        return (row) => {
          const [first] = sorted(dialect, reach(row), derivation.order);
          return first ? this.beneath(row, () => read(first)) : null;
        };
      }
      case 'aggregate': {
        const measure = this.measurer(derivation.measure);
        return (row) => measure([row]);
      }
      case 'grouped':
        return (row) => row[derivation.place] ?? null;
    }
  }

  #within<T>(enclosing: Enclosing | undefined, work: () => T): T {
    const before = this.#enclosing;
    this.#enclosing = enclosing;
    const result = work();
    this.#enclosing = before;
    return result;
  }
}

function valuesOf(dialect: Dialect, field: Field): Values {
  const [{ key, compare }, idOf] = [comparisonOf(dialect, field), keyReader(dialect, [field])];
  return {
    type: field.definition.type,
    compare: (a, b) => compare(key(a), key(b)),
    identify: (value) => idOf([value]),
  };
}
