import { QueryError } from '../errors/errors.js';
import { isPlainObject } from '../errors/options.js';
import { kindOf } from '../errors/wording.js';
import { allOf } from './conditions.js';
import { FilterBuilder, RESERVED_KEYS, type Subject } from './filter-builder.js';
import { LIMITS } from './limits.js';
import { Operator } from './operators.js';
import { orderOf } from './order.js';
import { pagingOf } from './paging.js';
import type { Condition, Query } from './query.js';

export interface ParsedCriteria {
  readonly query: Query;
  readonly include: unknown;
  /** Whether `optional` dropped a test. */
  readonly dropped: boolean;
}

/** Checks criteria against the model and turns them into a Query. */
export function parseCriteria(subject: Subject, given: unknown): ParsedCriteria {
  const { table } = subject;
  const criteria = given instanceof Operator ? { where: given } : given;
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
  if (testsIn(where) > LIMITS.tests) {
    throw new QueryError(
      `${table.model}: the criteria are over the limit of ${LIMITS.tests} tests. An array of values counts as one.`,
      { model: table.model },
    );
  }
  const { limit, offset } = pagingOf(table, criteria);
  return {
    query: { table, where, order: orderOf(table, criteria['order']), limit, offset },
    include: criteria['include'],
    dropped: builder.dropped,
  };
}

function testsIn(condition: Condition): number {
  if ('parts' in condition) return condition.parts.reduce((sum, part) => sum + testsIn(part), 0);
  if (condition.kind === 'not') return testsIn(condition.part);
  return condition.kind === 'exists' ? 1 + testsIn(condition.join.where) : 1;
}
