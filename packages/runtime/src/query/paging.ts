import { QueryError } from '../errors/errors.js';
import type { Table } from '../tables/table.js';

export interface Paging {
  readonly limit: number | undefined;
  readonly offset: number | undefined;
}

const WHOLE_RESULT: Paging = { limit: undefined, offset: undefined };

/** A count given as a number or as digits. */
export function countOf(model: string | undefined, name: string, value: unknown, least = 0): number {
  const count = typeof value === 'string' && /^\s*\d+\s*$/.test(value) ? Number(value) : value;
  if (Number.isSafeInteger(count) && (count as number) >= least) return count as number;
  throw new QueryError(`${model ? `${model}: ` : ''}${name} must be a whole number, ${least} or more.`, {
    model,
  });
}

/** Reads `limit`, `offset` and `limitPage`. */
export function pagingOf({ model }: Table, { limit, offset, limitPage }: Record<string, unknown>): Paging {
  if (limit === undefined && offset === undefined && limitPage === undefined) return WHOLE_RESULT;
  const most = (name: string, value: unknown): number | undefined =>
    value === undefined ? undefined : countOf(model, name, value);

  if (limitPage !== undefined) {
    if (!Array.isArray(limitPage) || limitPage.length !== 2) {
      throw new QueryError(`${model}: limitPage is [page, size], with pages counted from 1.`, { model });
    }
    if (offset !== undefined || (typeof limit === 'string' && limit.includes(','))) {
      throw new QueryError(`${model}: limitPage and an offset both say where to start. Give one.`, { model });
    }
    const size = countOf(model, 'the size of limitPage', limitPage[1]);
    const start = (countOf(model, 'the page of limitPage', limitPage[0], 1) - 1) * size;
    return {
      limit: Math.min(size, most('limit', limit) ?? size),
      offset: countOf(model, 'the start of limitPage', start),
    };
  }

  if (typeof limit === 'string' && limit.includes(',')) {
    if (offset !== undefined) {
      throw new QueryError(`${model}: the limit and the offset both say where to start. Give one.`, {
        model,
      });
    }
    const comma = limit.indexOf(',');
    return {
      offset: most('the offset in limit', limit.slice(0, comma)),
      limit: most('limit', limit.slice(comma + 1)),
    };
  }
  return { limit: most('limit', limit), offset: most('offset', offset) };
}
