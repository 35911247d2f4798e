import type { Table } from '../tables/table.js';
import { allOf, isNull, TRUE } from './conditions.js';
import type { Condition, Query } from './query.js';

/** The rows that are not soft-deleted. */
export function live({ deletedAt }: Table): Condition {
  return deletedAt ? isNull(deletedAt) : TRUE;
}

/** The query, without the rows that are soft-deleted unless those are asked for. */
export function visible(query: Query, withDeleted: boolean | undefined): Query {
  return withDeleted || !query.table.deletedAt
    ? query
    : { ...query, where: allOf([query.where, live(query.table)]) };
}
