import type { TableHistory } from '../context/clock.js';
import type { Context } from '../context/context.js';
import type { Field } from '../fields/field.js';
import { allOf, TRUE } from '../query/conditions.js';
import { parseCriteria } from '../query/criteria.js';
import { tablesJoinedBy } from '../query/dependencies.js';
import { keyOrder, orderOf } from '../query/order.js';
import type { Query } from '../query/query.js';
import type { Subject } from '../query/subject.js';
import type { Binding } from '../records/binding.js';
import type { Row } from '../tables/table.js';
import type { Association } from './association.js';
import { associationsOf } from './registry.js';
import { Route, type Reached } from './route.js';
import { ToMany } from './to-many.js';

/** The association of a subset, or of a getter with a filter. */
export function narrowable(association: Association): ToMany {
  if (association instanceof ToMany && association.many) return association;
  return association.refuse('it leads to one model, so there is no subset of it. Use has() in the criteria.');
}

/** Some of a to-many association's rows for each owner, by criteria that have been checked. */
export class Narrowing {
  readonly association: ToMany;
  /** Of the target's table. Its paging counts for each owner. */
  readonly query: Query;
  readonly include: unknown;

  /** In a `select`, the `subject` has the keys of the shape. */
  constructor(association: ToMany, criteria: unknown, subject?: Subject) {
    const [target, { order: usual, limit: most }] = [associationsOf(association.target), association.route];
    const { query, include } = parseCriteria(target, criteria, (order) =>
      order === undefined ? usual : orderOf(subject ?? target, order),
    );
    if (most !== undefined && (query.where !== TRUE || query.order !== usual))
      association.refuse(
        'it has a limit, so it takes no filter or order. Narrow an association that has none.',
      );
    this.association = association;
    this.query = query;
    this.include = include;
  }

  /** With `paged` false, it reaches every row that the filter lets through. */
  route(columns?: readonly Field[], paged = true): Route {
    const { steps, unique, limit: most } = this.association.route;
    const { where, order, limit, offset = 0 } = this.query;
    const narrowed = steps.map((step, n) =>
      n === steps.length - 1 ? { ...step, where: allOf([step.where, where]) } : step,
    );
    const end =
      limit === undefined || !paged ? most : Math.min(limit + offset, most ?? Number.MAX_SAFE_INTEGER);
    return new Route(narrowed, {
      order: order.length > 0 ? order : keyOrder(this.query.table),
      limit: end,
      unique,
      columns,
    });
  }

  /** The tables that its route and its criteria read. */
  histories(context: Context, binding: Binding): TableHistory[] {
    const { association, query } = this;
    const { source } = binding.related(association.target, context);
    const joined = tablesJoinedBy(
      query.where,
      query.order.map(({ field }) => field),
    );
    return [...association.histories(context, binding), ...joined.map(({ name }) => source.history(name))];
  }

  /** One owner's rows, out of what its route reached. */
  rowsIn(route: Route, reached: readonly Reached[] = []): Row[] {
    return route.targets(reached).slice(this.query.offset);
  }
}
