import { isExpression } from 'kysely';
import { QueryError } from '../errors/errors.js';
import { isPlainObject } from '../errors/options.js';
import { kindOf } from '../errors/wording.js';
import type { Field } from '../fields/field.js';
import type { Table } from '../tables/table.js';
import { allOf, anyOf, isNull, negate } from './conditions.js';
import { comparison, escapeLike, likeTest, plainTest, refuse, textOperand } from './field-tests.js';
import { LIMITS } from './limits.js';
import { isOperator, type Operator } from './operators.js';
import type { Condition } from './query.js';
import { parseWhere } from './where-parser.js';

/** What criteria are about: a table, and the associations that lead away from it. */
export interface Subject {
  readonly table: Table;
  findAssociation(name: string): Testable | undefined;
}

/** An association, as criteria see it. */
export interface Testable {
  /** At least one associated row passes the condition that `filter` builds for its model. */
  exists(filter: (subject: Subject) => Condition): Condition;
  /** It is this model, one of these models, or none at all. */
  is(value: unknown): Condition;
}

/** The keys of criteria that are not tests. There will never be more. */
export const RESERVED_KEYS: ReadonlySet<string> = new Set([
  'where',
  'order',
  'limit',
  'offset',
  'limitPage',
  'include',
]);

type Builder = (part: unknown) => Condition | undefined;

const COMPARATORS = { gt: '>', gte: '>=', lt: '<', lte: '<=' } as const;

/** Turns the filters of one criteria into Conditions. `undefined` stands for a test that `optional` dropped. */
export class FilterBuilder {
  /** Whether `optional` dropped a test. */
  dropped = false;
  #depth = 0;

  filter(subject: Subject, filter: unknown): Condition | undefined {
    const { table } = subject;
    if (typeof filter === 'string') return parseWhere(table, filter);
    if (isOperator(filter)) {
      return this.#logic(
        table,
        filter,
        (part) => this.filter(subject, part),
        () => {
          throw new QueryError(
            `${table.model}: ${filter.name}() needs a field, as in { name: ${filter.name}(…) }.`,
            { model: table.model },
          );
        },
      );
    }
    if (Array.isArray(filter) && typeof filter[0] === 'string') {
      return parseWhere(table, filter[0], filter.length > 1 ? filter.slice(1) : undefined);
    }
    if (isPlainObject(filter)) {
      return this.#join(
        allOf,
        Object.keys(filter).map((key) => this.entry(subject, key, filter[key])),
      );
    }
    if (isExpression(filter)) return { kind: 'sql', expression: filter };
    throw new QueryError(
      `${table.model}: a filter is an object, a string, [text, ...values], an operator or a sql template, not ${kindOf(filter)}.` +
        (filter === undefined ? ' Use optional() for one that may be missing.' : ''),
      { model: table.model },
    );
  }

  /** One key of a filter object. */
  entry(subject: Subject, key: string, test: unknown): Condition | undefined {
    const association = subject.findAssociation(key);
    return association
      ? this.#association(subject.table, key, association, test)
      : this.#field(subject.table, subject.table.findField(key) ?? refuseUnknown(subject.table, key), test);
  }

  #field(table: Table, field: Field, test: unknown): Condition | undefined {
    if (!isOperator(test)) return plainTest(field, test);
    return this.#logic(
      table,
      test,
      (part) => this.#field(table, field, part),
      () => operatorTest(field, test),
    );
  }

  #association(table: Table, name: string, association: Testable, test: unknown): Condition | undefined {
    if (!isOperator(test)) return association.is(test);
    return this.#logic(
      table,
      test,
      (part) => this.#association(table, name, association, part),
      () => {
        if (test.name === 'ne' || test.name === 'notIn') return negate(association.is(test.operands[0]));
        if (test.name !== 'has' && test.name !== 'hasNone') {
          throw new QueryError(
            `${table.model}.${name} is an association: test it with has() or hasNone(), not ${test.name}().`,
            { model: table.model, field: name },
          );
        }
        const exists = association.exists(
          (target) =>
            this.#join(
              allOf,
              test.operands.map((part) => this.filter(target, part)),
            ) ?? allOf([]),
        );
        return test.name === 'has' ? exists : negate(exists);
      },
    );
  }

  /** The operators that combine parts mean the same wherever they stand. */
  #logic(
    table: Table,
    operator: Operator,
    build: Builder,
    otherwise: () => Condition,
  ): Condition | undefined {
    if (++this.#depth > LIMITS.depth) {
      throw new QueryError(
        `${table.model}: the criteria are nested over the limit of ${LIMITS.depth} levels. Give or() and and() all their parts at once.`,
        { model: table.model },
      );
    }
    const { name, operands } = operator;
    let condition: Condition | undefined;
    if (name === 'and' || name === 'or')
      condition = this.#join(name === 'and' ? allOf : anyOf, operands.map(build));
    else if (name === 'not') condition = this.#join(([part]) => negate(part!), [build(operands[0])]);
    else if (name !== 'optional') condition = otherwise();
    else if (isMissing(operands[0])) this.dropped = true;
    else condition = build(operands[0]);
    this.#depth--;
    return condition;
  }

  /** A junction whose parts were all dropped is dropped too. */
  #join(
    junction: (parts: Condition[]) => Condition,
    parts: (Condition | undefined)[],
  ): Condition | undefined {
    const kept = parts.filter((part) => part !== undefined);
    return kept.length === 0 && parts.length > 0 ? undefined : junction(kept);
  }
}

/** It always throws: with the key's proper place if it has one, and else as the table does. */
function refuseUnknown(table: Table, key: string): Field {
  const { model } = table;
  const cure = ['withDeleted', 'lock'].includes(key)
    ? `Give { ${key} } as the second argument.`
    : RESERVED_KEYS.has(key) &&
      'That key belongs at the top of criteria. In a filter, join parts with and().';
  if (cure) throw new QueryError(`${model} has no field "${key}". ${cure}`, { model, field: key });
  return table.field(key);
}

function isMissing(part: unknown): boolean {
  if (!isOperator(part)) return part === undefined;
  return part.operands.length > 0 && part.operands.every((operand) => operand === undefined);
}

function operatorTest(field: Field, { name, operands: [value, second] }: Operator): Condition {
  switch (name) {
    case 'eq':
      return comparison(field, '=', value);
    case 'ne':
      return value === null ? negate(isNull(field)) : comparison(field, '<>', value);
    case 'gt':
    case 'gte':
    case 'lt':
    case 'lte':
      return comparison(field, COMPARATORS[name], value);
    case 'between':
      return allOf([comparison(field, '>=', value), comparison(field, '<=', second)]);
    case 'notIn':
      if (!Array.isArray(value)) refuse(field, `notIn() takes an array, not ${kindOf(value)}.`);
      return negate(plainTest(field, value));
    case 'like':
      return likeTest(field, textOperand(field, value));
    case 'contains':
    case 'startsWith':
    case 'endsWith': {
      const text = escapeLike(textOperand(field, value));
      return likeTest(field, `${name === 'startsWith' ? '' : '%'}${text}${name === 'endsWith' ? '' : '%'}`);
    }
    default:
      return refuse(field, `${name}() tests an association, and this is a field.`);
  }
}
