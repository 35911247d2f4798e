import { associationsOf } from '../associations/registry.js';
import { currentContext } from '../context/context.js';
import { QueryError } from '../errors/errors.js';
import { kindOf } from '../errors/wording.js';
import { allOf, TRUE } from '../query/conditions.js';
import { checkSize, parseCriteria } from '../query/criteria.js';
import { Expr } from '../query/expressions/expr.js';
import { FilterBuilder } from '../query/filter-builder.js';
import { orderOf } from '../query/order.js';
import type { Condition, Query, Sort } from '../query/query.js';
import { Aggregation } from '../query/shape-terms.js';
import type { Subject } from '../query/subject.js';
import { visible } from '../query/visibility.js';
import type { ModelType } from '../records/model-type.js';
import { GroupedSelection } from './grouped-selection.js';
import { Selection } from './selection.js';
import { checkShape, topOfShape, type CheckedShape } from './shape.js';

/** The options of a select, checked. */
export interface Selecting {
  readonly withDeleted: boolean;
  readonly distinct?: boolean | undefined;
  readonly having?: unknown;
}

/** The one key of a pluck's shape, as messages give it. */
const PLUCKED = 'pluck()';

export type PlainRow = Record<string, unknown>;

/** Plain rows of a shape. `pluck`, the totals and `search()` all come here. */
export function select(
  type: ModelType,
  shape: unknown,
  criteria: unknown,
  options: Selecting,
): Promise<PlainRow[]> {
  return selectChecked(type, checkShape(type, shape, topOfShape()), criteria, options);
}

/** One value of each row: a field's, a path's, an expression's or an aggregate's. */
export async function pluck(
  type: ModelType,
  what: unknown,
  criteria: unknown,
  options: Selecting,
): Promise<unknown[]> {
  if (typeof what !== 'string' && !(what instanceof Expr || what instanceof Aggregation))
    throw new QueryError(`${type.name}.pluck takes a field, a path or an expr, not ${kindOf(what)}.`, {
      model: type.name,
    });
  return (await select(type, { [PLUCKED]: what }, criteria, options)).map((row) => row[PLUCKED]);
}

export async function selectChecked(
  type: ModelType,
  shape: CheckedShape,
  criteria: unknown,
  { withDeleted, distinct = false, having }: Selecting,
): Promise<PlainRow[]> {
  const context = currentContext();
  const queryWith = (sorts: (order: unknown) => readonly Sort[]): Query => {
    const { query, include } = parseCriteria(associationsOf(type), criteria, sorts);
    if (include === undefined) return visible(query, withDeleted);
    throw new QueryError(
      `${type.name}: plain rows take no include. Name the association in the shape of select().`,
      {
        model: type.name,
      },
    );
  };

  if (distinct || shape.grouping.columns.length > 0) {
    const selection = new GroupedSelection(type, shape);
    const query = queryWith((order) => selection.order(order));
    const groups = selection.groups(havingOf(selection.subject, having));
    const rows = await type
      .binding(context)
      .select(context, { ...query, groups, columns: selection.columns.fields });
    return rows.map(selection.build) as PlainRow[];
  }

  const selection = new Selection(type, shape.entries, topOfShape());
  const query = queryWith((order) => orderOf(selection.subject, order));
  const where = allOf([query.where, havingOf(selection.subject, having)]);
  const binding = type.binding(context);
  const rows = await binding.select(context, { ...query, where, columns: selection.columns.fields });
  return rows.map(await selection.builder(context, binding, rows)) as PlainRow[];
}

function havingOf(subject: Subject, having: unknown): Condition {
  const condition =
    (having === undefined ? undefined : new FilterBuilder('having').filter(subject, having)) ?? TRUE;
  checkSize(subject, condition);
  return condition;
}
