import { isExpression } from 'kysely';
import { QueryError } from '../errors/errors.js';
import { isPlainObject } from '../errors/options.js';
import { kindOf } from '../errors/wording.js';
import type { Field } from '../fields/field.js';
import type { Table } from '../tables/table.js';
import { allOf, anyOf, negate } from './conditions.js';
import { compileCondition, placedIn } from './expressions/compile.js';
import { Expr } from './expressions/expr.js';
import { findField, noSuchField } from './expressions/paths.js';
import { plainTest, refuse } from './field-tests.js';
import { LIMITS } from './limits.js';
import { isOperator, type Operator } from './operators/operator.js';
import type { Condition } from './query.js';
import type { Relation, Subject } from './subject.js';

/** The keys of criteria that are not tests. There will never be more. */
export const RESERVED_KEYS: ReadonlySet<string> = new Set([
  'where',
  'order',
  'limit',
  'offset',
  'limitPage',
  'include',
]);

const MISPLACED = new Map([
  ['withDeleted', 'Give { withDeleted } as the second argument.'],
  ['lock', 'Give { lock } as the second argument.'],
  ['having', 'Give { having } as the third argument of select().'],
  ['distinct', 'Give { distinct } as the third argument of select() or pluck().'],
  ['groupBy', 'To group, put the field and an aggregate such as count() in the shape of select().'],
  ['orderBy', 'Did you mean "order"?'],
]);

type Builder = (part: unknown) => Condition | undefined;

/** Turns the filters of one criteria into Conditions. `undefined` stands for a test that `optional` dropped. */
export class FilterBuilder {
  /** Whether `optional` dropped a test. */
  dropped = false;
  readonly #clause: string;
  #depth = 0;

  /** `clause` says in messages where the filters stand. */
  constructor(clause = 'where') {
    this.#clause = clause;
  }

  filter(subject: Subject, filter: unknown): Condition | undefined {
    const { table } = subject;
    if (typeof filter === 'string' || filter instanceof Expr)
      return compileCondition(subject, this.#clause, filter);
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
      return compileCondition(subject, this.#clause, filter as [string, ...unknown[]]);
    }
    if (isPlainObject(filter)) {
      return this.#join(
        allOf,
        Object.keys(filter).map((key) => this.entry(subject, key, filter[key])),
      );
    }
    if (isExpression(filter)) return { kind: 'sql', expression: filter };
    throw new QueryError(
      `${table.model}: a filter is an object, a string, [text, ...values], an operator, an expr or a sql template, not ${kindOf(filter)}.` +
        (filter === undefined ? ' Use optional() for one that may be missing.' : ''),
      { model: table.model },
    );
  }

  /** One key of a filter object. */
  entry(subject: Subject, key: string, test: unknown): Condition | undefined {
    const association = subject.keys?.has(key) ? undefined : subject.findAssociation(key);
    return association
      ? this.#association(subject.table, key, association, test)
      : this.#field(subject.table, findField(subject, key) ?? refuseUnknown(subject, key), test);
  }

  #field(table: Table, field: Field, test: unknown): Condition | undefined {
    if (!isOperator(test)) return plainTest(field, test);
    return this.#logic(
      table,
      test,
      (part) => this.#field(table, field, part),
      () =>
        placedIn(table, field.name, () =>
          test.test
            ? test.test(field, (inner, part) => this.#field(table, inner, part))
            : refuse(field, `${test.name}() tests an association, and this is a field.`),
        ),
    );
  }

  #association(table: Table, name: string, association: Relation, test: unknown): Condition | undefined {
    if (isPlainObject(test))
      throw new QueryError(
        `${table.model}.${name}: expected a model, not an object. To test its fields, write { ${name}: has({ … }) }.`,
        { model: table.model, field: name },
      );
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
    otherwise: () => Condition | undefined,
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

/** Names the key's proper place, if it has one. */
function refuseUnknown(subject: Subject, key: string): never {
  const { model } = subject.table;
  const isPath = subject.findAssociation(key.split('.', 1)[0] as string) !== undefined;
  const cure = isPath
    ? 'Test an association with has(), or write the path in a where.'
    : RESERVED_KEYS.has(key)
      ? 'That key belongs at the top of criteria. In a filter, join parts with and().'
      : MISPLACED.get(key);
  if (cure) throw new QueryError(`${model} has no field "${key}". ${cure}`, { model, field: key });
  return noSuchField(subject, key);
}

/** `ignoreCase` and `at` are missing when the test within them is. */
function isMissing(part: unknown): boolean {
  let inner = part;
  while (isOperator(inner) && inner.test && inner.operands.length === 1 && isOperator(inner.operands[0]))
    inner = inner.operands[0];
  if (!isOperator(inner)) return inner === undefined;
  return inner.operands.length > 0 && inner.operands.every((operand) => operand === undefined);
}
