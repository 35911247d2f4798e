import { associationsOf } from '../associations/registry.js';
import { tick } from '../context/clock.js';
import { currentContext } from '../context/context.js';
import { QueryError } from '../errors/errors.js';
import { Collection } from '../model/collection.js';
import { withDeletedOf, type ReadOptions } from '../model/find-options.js';
import { modelsOf } from '../model/finding.js';
import { includeOf } from '../model/include-tree.js';
import { allOf } from '../query/conditions.js';
import { parseCriteria } from '../query/criteria.js';
import { readCursor, writeCursor } from '../query/cursor.js';
import { after, keysetOrder, SortValues } from '../query/keyset.js';
import { completed } from '../query/order.js';
import { countOf } from '../query/paging.js';
import { visible } from '../query/visibility.js';
import type { ModelType } from '../records/model-type.js';
import { checkBoundary } from './boundary.js';

const DEFAULT_SIZE = 25;
const LARGEST_SIZE = 10_000;

/** The second argument of `paginate`. */
export interface PageOptions extends ReadOptions {
  /** The default is the criteria's `limit`, or 25, and the most 10,000. */
  readonly size?: number | undefined;
  /** The `next` of the page before. */
  readonly after?: string | null | undefined;
}

/** What `paginate` answers. `next` is null on the last page. */
export interface Page<M> {
  readonly items: Collection<M>;
  readonly next: string | null;
}

export async function paginate(
  type: ModelType,
  criteria: unknown,
  options: PageOptions | undefined,
): Promise<Page<object>> {
  const { table, name: model } = type;
  const refuse = (reason: string): never => {
    throw new QueryError(`${model}.paginate: ${reason}`, { model });
  };
  const withDeleted = withDeletedOf(model, 'paginate', options, ['size', 'after']);
  const { query, include } = parseCriteria(associationsOf(type), criteria);
  const asked = countOf(model, 'size', options?.size ?? query.limit ?? DEFAULT_SIZE, 1);
  const size = Math.min(asked, query.limit || Infinity);
  if (size > LARGEST_SIZE) refuse(`a page has at most ${LARGEST_SIZE} rows. For more, use stream().`);
  if (table.primary.length === 0)
    refuse('rows with no primary key have no sure order. Use limit and offset.');
  if (query.offset) refuse('the criteria cannot have an offset. Use { size, after } as the second argument.');
  const sorts = completed(table, query.order);
  const hidden = sorts.find(({ field }) => field.definition.hidden)?.field;
  if (hidden)
    refuse(
      `the cursor would show the hidden field ${hidden.name}. ${table.primary.includes(hidden) ? 'Use limit and offset' : 'Order by another'}.`,
    );
  const tree = includeOf(type, include);

  const [context, readAt] = [currentContext(), tick()];
  const binding = type.binding(context);
  const order = keysetOrder(binding.dialect.behaviour.oddlySorted, sorts);
  const cursor = options?.after === '' ? undefined : (options?.after ?? undefined);
  const where =
    cursor === undefined
      ? query.where
      : allOf([
          query.where,
          after(binding.dialect.behaviour.nullsFirst, order, readCursor(table, order, cursor)),
        ]);
  const values = new SortValues(table, order);
  const page = { table, where, order, limit: size + 1, columns: values.columns };
  const rows = await binding.select(context, visible(page, withDeleted));
  if (rows.length > size) await checkBoundary(context, binding, order, rows, size - 1);
  const models = await modelsOf(context, binding, values.without(rows.slice(0, size)), readAt, tree);
  return {
    items: new Collection(models),
    next: rows.length > size ? writeCursor(table, order, values.of(rows[size - 1]!)) : null,
  };
}
