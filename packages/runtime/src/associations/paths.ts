import { UnsupportedError } from '../errors/errors.js';
import { allOf, existsThrough, TRUE } from '../query/conditions.js';
import type { Condition } from '../query/query.js';
import type { Way } from '../query/subject.js';
import type { Association, Step } from './association.js';

/** The steps as joins. What a step asks of the table before it becomes that table's own condition. */
export function joinsAlong(
  association: Association,
  steps: readonly Step[],
): Pick<Way, 'ownerWhere' | 'joins'> {
  const parted = steps.find(({ type }) => type.pinned !== association.owner.pinned);
  if (parted) {
    throw new UnsupportedError(
      `${association.label}: a path or has() cannot join a volatile model with one that is not. Make both ${association.owner.name} and ${parted.type.name} volatile, or use useTestDatabase().`,
      { model: association.owner.name, field: association.name },
    );
  }
  const joins = steps.map(({ type, fields, outer, where }, n) => ({
    table: type.table,
    fields,
    outer,
    where: allOf([where, steps[n + 1]?.outerWhere ?? TRUE]),
  }));
  return { ownerWhere: steps[0]?.outerWhere ?? TRUE, joins: joins as unknown as Way['joins'] };
}

/** EXISTS along each step, with `innermost` on the last. */
export function existsAlong(
  association: Association,
  steps: readonly Step[],
  innermost: Condition,
): Condition {
  const { ownerWhere, joins } = joinsAlong(association, steps);
  return allOf([ownerWhere, existsThrough(joins, innermost)]);
}
