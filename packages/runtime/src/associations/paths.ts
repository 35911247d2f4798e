import { UnsupportedError } from '../errors/errors.js';
import { allOf } from '../query/conditions.js';
import type { Condition } from '../query/query.js';
import type { Association, Step } from './association.js';

/** EXISTS along each step, with `innermost` on the last. */
export function existsAlong(
  association: Association,
  steps: readonly Step[],
  innermost: Condition,
): Condition {
  const parted = steps.find(({ type }) => type.pinned !== association.owner.pinned);
  if (parted) {
    throw new UnsupportedError(
      `${association.label}: has() cannot join a volatile model with one that is not. Make both ${association.owner.name} and ${parted.type.name} volatile, or use useTestDatabase().`,
      { model: association.owner.name, field: association.name },
    );
  }
  return steps.reduceRight(
    (inner, { type, fields, outer, where, outerWhere }) =>
      allOf([
        outerWhere,
        { kind: 'exists', join: { table: type.table, fields, outer, where: allOf([where, inner]) } },
      ]),
    innermost,
  );
}
