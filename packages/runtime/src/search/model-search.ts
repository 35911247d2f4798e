import { associationsOf } from '../associations/registry.js';
import { currentContext } from '../context/context.js';
import { QueryError } from '../errors/errors.js';
import type { Field } from '../fields/field.js';
import { Collection } from '../model/collection.js';
import type { Direction, Filter } from '../model/criteria-types.js';
import { selectModels } from '../model/finding.js';
import type { ComputedOf, ModelTypes, Visible } from '../model/types.js';
import { parseCriteria } from '../query/criteria.js';
import { refuse } from '../query/field-tests.js';
import { Grouping } from '../query/grouping.js';
import { and } from '../query/operators/logic.js';
import { queryOf, type Query } from '../query/query.js';
import type { ModelType } from '../records/model-type.js';
import { selectChecked, type PlainRow } from '../selecting/select.js';
import { entriesOf, groupFields, groupTotals } from '../selecting/totals.js';
import { capitalized, countedAssociations } from '../tables/method-names.js';
import { Paged } from './pages.js';
import { visible } from '../query/visibility.js';

type Name<T extends ModelTypes> = keyof T['fields'] & string;
type Sortable<T extends ModelTypes> = Name<T> | 'id' | (keyof ComputedOf<T> & string);
type Method<Verb extends string, K> = K extends `_${infer Rest}`
  ? `${Verb}${Rest}`
  : `${Verb}${Capitalize<K & string>}`;

/** What `search()` answers: `ModelSearch`, with `filterByX` and `sortByX` for each field. `R` is its row. */
export type Search<T extends ModelTypes, R = Visible<T>> = ModelSearch<T, R> & {
  readonly [K in keyof T['where'] as Method<'filterBy', K>]-?: (
    test: Exclude<T['where'][K], undefined>,
  ) => Search<T, R>;
} & { readonly [K in Sortable<T> as Method<'sortBy', K>]: (direction?: Direction) => Search<T, R> };

/** Builds the Query that criteria would, a call at a time. Each call changes the search and answers it. */
export class ModelSearch<T extends ModelTypes, R> extends Paged {
  readonly #type: ModelType;
  readonly #withDeleted: boolean;
  readonly #filters: unknown[] = [];
  readonly #sorts: object[] = [];
  #columns: readonly Field[] | undefined;
  #groups: readonly Field[] | undefined;

  /** Use the model's `search()`. */
  constructor(type: never, withDeleted: boolean) {
    super();
    this.#withDeleted = withDeleted;
    this.#type = type;
  }

  /** A `where` string with a value for each `%s`, or any other filter. */
  addFilter(text: string, ...values: unknown[]): this;
  addFilter(filter: Filter<T>): this;
  addFilter(filter: unknown, ...values: unknown[]): this {
    this.#filters.push(values.length > 0 ? [filter, ...values] : filter);
    return this;
  }

  /** `filterByX`, for a field whose name is in a variable. */
  filterBy<K extends keyof T['where'] & string>(field: K, test: Exclude<T['where'][K], undefined>): this {
    return this.addFilter({ [field]: test });
  }

  /** Sorts by a field, after the sorts that came before. */
  addSort(field: Sortable<T>, direction: Direction = 'asc'): this {
    this.#sorts.push({ [field]: direction });
    return this;
  }

  /** The fields of the rows, hidden ones included if they are named. */
  setColumns<K extends Name<T>>(...fields: (K | readonly K[])[]): Search<T, Pick<T['fields'], K>>;
  setColumns(all: '*'): Search<T>;
  setColumns(...fields: unknown[]): unknown {
    const names = fields.flat().map(String);
    this.#columns =
      names.length === 0 || names.join() === '*' ? undefined : this.#type.table.fieldsNamed(names);
    return this;
  }

  /** One row for each combination of these fields, with its `count` unless `setColumns` says otherwise. */
  groupBy<K extends Name<T>>(
    ...fields: (K | readonly K[])[]
  ): Search<
    T,
    Visible<T> extends R ? (R extends Visible<T> ? Pick<T['fields'], K> & { count: number } : R) : R
  > {
    this.#groups = groupFields(this.#type, fields.flat());
    return this as never;
  }

  /** Plain objects, without hidden fields. */
  async getRows(): Promise<R[]> {
    return this.#rows();
  }

  /** The first row, or null. */
  async getRow(): Promise<R | null> {
    return (await this.#rows(1))[0] ?? null;
  }

  /** The models. */
  async getCollection(): Promise<Collection<T['model']>> {
    const { name: model } = this.#type;
    if (this.#columns ?? this.#groups)
      throw new QueryError(
        `${model}: a model has all its fields, so after setColumns() or groupBy() use getRows().`,
        { model },
      );
    return new Collection(await selectModels(this.#type, this.#query(), undefined));
  }

  /** How many rows, or groups, there are on all pages. */
  async getTotal(): Promise<number> {
    const [context, type] = [currentContext(), this.#type];
    const query = queryOf(type.table, this.#query().where);
    if (!this.#groups) return type.binding(context).read(context, (store) => store.count(query));
    return (await this.#select(this.#groups, { where: and(...this.#filters), order: [] }, true)).length;
  }

  #criteria(most?: number): object {
    return {
      where: and(...this.#filters),
      order: this.#sorts.length > 0 ? this.#sorts : undefined,
      ...this.paging(most),
    };
  }

  #query(): Query {
    return visible(parseCriteria(associationsOf(this.#type), this.#criteria()).query, this.#withDeleted);
  }

  #select(fields: readonly Field[], criteria: object, distinct: boolean): Promise<PlainRow[]> {
    const shape = { entries: entriesOf(fields), grouping: new Grouping(associationsOf(this.#type)) };
    return selectChecked(this.#type, shape, criteria, { withDeleted: this.#withDeleted, distinct });
  }

  async #rows(most?: number): Promise<R[]> {
    const [type, criteria, groups, columns] = [this.#type, this.#criteria(most), this.#groups, this.#columns];
    if (!groups) {
      const shown = columns ?? type.table.fields.filter(({ definition }) => !definition.hidden);
      return (await this.#select(shown, criteria, false)) as R[];
    }
    if (!columns && !groups.some(({ name }) => name === 'count'))
      return (await groupTotals(type, groups, undefined, criteria, this.#withDeleted)) as R[];
    for (const field of columns ?? [])
      if (!groups.includes(field))
        refuse(field, 'a group has no one value of this field. Group by it too, or leave it out.');
    const rows = await this.#select(groups, criteria, true);
    return rows.map(
      (row) => Object.fromEntries((columns ?? groups).map(({ name }) => [name, row[name]])) as R,
    );
  }
}

const classes = new WeakMap<ModelType, typeof ModelSearch>();

export function searchFor<T extends ModelTypes>(type: ModelType, withDeleted: boolean): Search<T> {
  let Own = classes.get(type);
  if (!Own) {
    classes.set(type, (Own = class<U extends ModelTypes, R> extends ModelSearch<U, R> {}));
    const methods = Own.prototype as unknown as Record<
      string,
      (this: ModelSearch<ModelTypes, unknown>, argument: never) => unknown
    >;
    const fields = [
      'id',
      ...type.table.fields.map(({ name }) => name),
      ...Object.keys(type.table.definition.computed ?? {}),
    ];
    const associations = associationsOf(type).all.map((association) => association.name);
    for (const name of [...countedAssociations(type.table.definition).keys(), ...fields, ...associations]) {
      methods[`filterBy${capitalized(name)}`] = function (test) {
        return this.filterBy(name as never, test);
      };
    }
    for (const name of fields) {
      methods[`sortBy${capitalized(name)}`] = function (direction) {
        return this.addSort(name as 'id', direction);
      };
    }
  }
  return new Own(type as never, withDeleted) as Search<T>;
}
