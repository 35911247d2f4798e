import { QueryError } from '../errors/errors.js';
import { isPlainObject } from '../errors/options.js';
import { kindOf } from '../errors/wording.js';
import { allOf } from './conditions.js';
import { sizeOf } from './derived-field.js';
import { Expr } from './expressions/expr.js';
import { FilterBuilder, RESERVED_KEYS } from './filter-builder.js';
import { LIMITS } from './limits.js';
import { Operator } from './operators/operator.js';
import { orderOf } from './order.js';
import { pagingOf } from './paging.js';
import type { Condition, Query, Sort } from './query.js';
import type { Subject } from './subject.js';

export interface ParsedCriteria {
  readonly query: Query;
  readonly include: unknown;
  /** Whether `optional` dropped a test. */
  readonly dropped: boolean;
}

/** Checks criteria against the model and turns them into a Query. `sorts` reads their order, where that is not the model's own. */
export function parseCriteria(
  subject: Subject,
  given: unknown,
  sorts?: (order: unknown) => readonly Sort[],
): ParsedCriteria {
  const { table } = subject;
  const criteria = given instanceof Operator || given instanceof Expr ? { where: given } : given;
  if (!isPlainObject(criteria)) {
    throw new QueryError(`${table.model}: criteria must be an object, not ${kindOf(criteria)}.`, {
      model: table.model,
    });
  }
  const builder = new FilterBuilder();
  const parts: Condition[] = [];
  for (const key of Object.keys(criteria)) {
    const value = criteria[key];
    let part: Condition | undefined;
    if (key === 'where') part = builder.filter(subject, value);
    else if (!RESERVED_KEYS.has(key)) part = builder.entry(subject, key, value);
    if (part) parts.push(part);
  }
  const where = allOf(parts);
  checkSize(subject, where);
  const { limit, offset } = pagingOf(table, criteria);
  return {
    query: {
      table,
      where,
      order: sorts ? sorts(criteria['order']) : orderOf(subject, criteria['order']),
      limit,
      offset,
    },
    include: criteria['include'],
    dropped: builder.dropped,
  };
}

export function checkSize({ table: { model } }: Subject, condition: Condition): void {
  if (testsIn(condition) <= LIMITS.tests) return;
  throw new QueryError(
    `${model}: the criteria are over the limit of ${LIMITS.tests} tests. An array of values counts as one, and an expression as its terms.`,
    { model },
  );
}

function testsIn(condition: Condition): number {
  if ('parts' in condition) return condition.parts.reduce((sum, part) => sum + testsIn(part), 0);
  if (condition.kind === 'not') return testsIn(condition.part);
  if (condition.kind === 'exists') return 1 + testsIn(condition.join.where);
  if (condition.kind === 'fields') return sizeOf(condition.field) + sizeOf(condition.other) - 1;
  return condition.kind === 'sql' ? 1 : sizeOf(condition.field);
}
