import type { OperationNodeSource } from 'kysely';
import { associationsOf } from '../associations/registry.js';
import { currentContext } from '../context/context.js';
import { findSource } from '../context/default-source.js';
import { QueryError } from '../errors/errors.js';
import { checkOptions } from '../errors/options.js';
import { andThen, promised } from '../language/awaitable.js';
import { Collection } from '../model/collection.js';
import type { Assignments, Criteria, Selector } from '../model/criteria-types.js';
import { flagOf, withDeletedOf, type FinderOptions, type ReadOptions } from '../model/find-options.js';
import { findMatching, findOne, notFound } from '../model/finding.js';
import type { Model } from '../model/model.js';
import type { Nested, NestedCreate } from '../model/nested-types.js';
import { schemasFor, type Schemas } from '../model/request-schemas.js';
import type {
  CheckedShape,
  CheckedValue,
  Plucked,
  PluckOptions,
  SelectCriteria,
  Selected,
  SelectOptions,
  Shape,
} from '../model/select-types.js';
import type { Exactly, Includable, With } from '../model/include-types.js';
import type { ComputedOf, ModelTypes, Overridable } from '../model/types.js';
import { pin } from '../model/volatile-models.js';
import { parseCriteria } from '../query/criteria.js';
import type { Expr } from '../query/expressions/expr.js';
import { queryOf, type Query } from '../query/query.js';
import type { Aggregation } from '../query/shape-terms.js';
import { visible } from '../query/visibility.js';
import type { Entity } from '../records/entity.js';
import { forgetInstances } from '../records/identity-map.js';
import type { ModelType } from '../records/model-type.js';
import { insertAll, insertAllReturning } from '../saving/insert-all.js';
import { updateBy } from '../saving/set-based.js';
import { upsertAll } from '../saving/upsert-all.js';
import { upsert } from '../saving/upsert.js';
import { findAllBySql } from '../search/find-by-sql.js';
import { searchFor, type Search } from '../search/model-search.js';
import { pluck, select, type Selecting } from '../selecting/select.js';
import { average, extreme, groupFields, groupTotals, summable, total } from '../selecting/totals.js';
import { create } from './create.js';
import { deleteAll, deleteBy, type DeleteOptions } from './delete.js';
import { findOrCreateBy } from './find-or-create.js';
import { paginate, type Page, type PageOptions } from './paginate.js';
import { stream } from './stream.js';

type Including<T extends ModelTypes, I> = { readonly include: I & Exactly<T, I> };

type Field<T extends ModelTypes> = keyof T['fields'] & string;
type FieldName<T extends ModelTypes> = Field<T> | 'id';
/** The fields and the computed fields. */
type Values<T extends ModelTypes> = T['fields'] & ComputedOf<T>;
type ValueName<T extends ModelTypes> = keyof Values<T> & string;
type Numeric<T extends ModelTypes> = T['numeric'] & ValueName<T>;

/** Any string, but an editor suggests the fields. */
type Pluckable<T extends ModelTypes> = Field<T> | (string & {}) | Expr | Aggregation;

/** The compiler checks an override with `any` for `K`. For that it is unknown, so that an override may return only a count. */
type Returned<T extends ModelTypes, K extends Field<T>> = unknown extends K
  ? unknown
  : { -readonly [Name in K]: T['fields'][Name] }[];

/** `V` in a call, where `Called` takes its default. `Parameters<…>` and stubs see it as unknown, and keep their narrower types. */
type InCall<Called, V> = unknown extends Called ? never : V;

/** A number may be given as digits, or as a string that the compiler does not know, such as a request's. */
type Lookup<T extends ModelTypes, S> =
  | T['key']
  | (T['key'] extends number | bigint ? number | `${number}` | (string extends S ? S : never) : never)
  | null;

/** Finds, counts and writes one model's rows. The model's statics delegate to it. */
export class Loader<T extends ModelTypes = ModelTypes> {
  readonly #type: ModelType;
  #schemas: Schemas<T> | undefined;

  /** Generated code makes the one loader of each model; `getLoader()` answers it. */
  constructor(type: never) {
    this.#type = type;
  }

  /** zod schemas for request data. */
  get schemas(): Schemas<T> {
    return (this.#schemas ??= schemasFor<T>(this.#type.table));
  }

  /** A new, unsaved model, with the schema's defaults under these attributes. */
  newInstance(attributes?: T['attributes']): T['model'] {
    return new (this.#type.class as new (attributes: unknown) => Entity)(attributes);
  }

  /**
   * Makes a model and saves it. Throws a `ValidationError` when it is invalid. An association takes models, or the
   * attributes of new ones.
   *
   * @example
   * await Author.create({ name: 'Ada', books: [{ title: 'Notes' }] });
   */
  create(attributes: T['create'] | NestedCreate<T>): Promise<T['model']> {
    return promised(() =>
      create(this.#type, attributes, (own) => this.newInstance(own as T['attributes']) as Model),
    );
  }

  /**
   * The model with these attributes, which must give a unique key. If there is none, it is created with them and
   * `others`, and its hooks run. Callers that race get the same row.
   *
   * @example
   * await Tag.findOrCreateBy({ name: 'maths' }, { colour: 'red' });
   */
  async findOrCreateBy(
    attributes: T['attributes'],
    others: Nested<T, T['attributes']> = {} as never,
  ): Promise<T['model']> {
    return findOrCreateBy(this.#type, attributes, others, (all) => this.create(all));
  }

  /** The model with this primary key, or null. Calls in one tick share a query. */
  find<S extends string = never>(id: Lookup<T, S>, options?: FinderOptions): Promise<T['model'] | null>;
  find<const I extends Includable<T>, S extends string = never>(
    id: Lookup<T, S>,
    options: FinderOptions & Including<T, I>,
  ): Promise<With<T, I> | null>;
  find(id: unknown, options?: FinderOptions & { readonly include?: unknown }): Promise<unknown> {
    return promised(() => findOne(this.#type, id, options));
  }

  /** `find`, but throws a `NotFoundError` when there is no such row. */
  findOrThrow<S extends string = never>(id: Lookup<T, S>, options?: FinderOptions): Promise<T['model']>;
  findOrThrow<const I extends Includable<T>, S extends string = never>(
    id: Lookup<T, S>,
    options: FinderOptions & Including<T, I>,
  ): Promise<With<T, I>>;
  async findOrThrow(id: unknown, options?: FinderOptions): Promise<unknown> {
    const loader = this.#type.loader as Loader;
    // Through the wrapper, if a test has put one on: a stub of find() then answers here too.
    const found = await (options ? loader.find(id, options) : loader.find(id));
    if (found) return found;
    throw notFound(this.#type, id);
  }

  /** Every model, or those that match. */
  findAll<const I extends Includable<T>>(
    criteria: Criteria<T> & Including<T, I>,
    options?: FinderOptions,
  ): Promise<Collection<With<T, I>>>;
  findAll(criteria?: Selector<T>, options?: FinderOptions): Promise<Collection<T['model']>>;
  findAll(criteria: unknown = {}, options?: FinderOptions): Promise<unknown> {
    return promised(() =>
      andThen(findMatching(this.#type, 'findAll', criteria, options), (models) => new Collection(models)),
    );
  }

  /** The models that match, in the criteria's order and then the primary key's. */
  findAllBy<const I extends Includable<T>>(
    criteria: Criteria<T> & Including<T, I>,
    options?: FinderOptions,
  ): Promise<Collection<With<T, I>>>;
  findAllBy(criteria: Selector<T>, options?: FinderOptions): Promise<Collection<T['model']>>;
  findAllBy(criteria: unknown, options?: FinderOptions): Promise<unknown> {
    return promised(() =>
      andThen(findMatching(this.#type, 'findAllBy', criteria, options), (models) => new Collection(models)),
    );
  }

  /** The first model that matches, or null. */
  findFirstBy<const I extends Includable<T>>(
    criteria: Criteria<T> & Including<T, I>,
    options?: FinderOptions,
  ): Promise<With<T, I> | null>;
  findFirstBy(criteria: Selector<T>, options?: FinderOptions): Promise<T['model'] | null>;
  findFirstBy(criteria: unknown, options?: FinderOptions): Promise<unknown> {
    return promised(() =>
      andThen(findMatching(this.#type, 'findFirstBy', criteria, options, 1), (models) => models[0] ?? null),
    );
  }

  /** No call fits this overload. It lets a subclass keep a `select` of its own. */
  select<S extends never>(...none: [S, S, S, S]): S;
  /**
   * Plain rows of this shape: no models, and nothing in the identity map. Each level of associations is one query. With
   * an aggregate in the shape, its other keys are the group.
   *
   * @example
   * await Book.select({ title: true, author: { name: true } }, { limit: 10 });
   * await Sale.select({ region: true, total: sum('price') }, { order: 'total desc' });
   */
  select<const S extends Shape<T>>(
    shape: S & CheckedShape<T, S>,
    criteria?: SelectCriteria<T, NoInfer<S>> | Overridable<S>,
    options?: SelectOptions<T, NoInfer<S>> | Overridable<S>,
  ): Promise<Selected<T, S>[]> | Overridable<S>;
  async select(shape: unknown, criteria: unknown = {}, options?: PluckOptions): Promise<unknown> {
    return select(this.#type, shape, criteria, this.#selecting('select', options, ['having']));
  }

  /** No call fits this overload. It lets a subclass keep a `pluck` of its own. */
  pluck<S extends never>(...none: [S, S, S, S]): S;
  /**
   * One value of each row that matches: a field's, a path's or an expression's.
   *
   * @example
   * await Book.pluck('author.name', { pages: gt(100) }, { distinct: true });
   */
  pluck<const P extends Pluckable<T>>(
    what: P & CheckedValue<T, P>,
    criteria?: Selector<T> | Overridable<P>,
    options?: PluckOptions | Overridable<P>,
  ): Promise<Plucked<T, P>[]> | Overridable<P>;
  async pluck(what: unknown, criteria: unknown = {}, options?: PluckOptions): Promise<unknown> {
    return pluck(this.#type, what, criteria, this.#selecting('pluck', options, []));
  }

  /** How many rows there are, or how many match. */
  async count(criteria: Selector<T> = {} as Selector<T>, options?: ReadOptions): Promise<number> {
    return options ? this.countBy(criteria, options) : this.countBy(criteria);
  }

  /** How many rows match. Order and paging are ignored, so the criteria of a page give its total. */
  async countBy(criteria: Selector<T>, options?: ReadOptions): Promise<number> {
    const [context, query] = [currentContext(), this.#matching('countBy', criteria, options)];
    return this.#type.binding(context).read(context, (store) => store.count(query));
  }

  /** Whether any row matches. */
  async existsBy(criteria: Selector<T>, options?: ReadOptions): Promise<boolean> {
    const [context, query] = [currentContext(), this.#matching('existsBy', criteria, options)];
    return this.#type.binding(context).read(context, (store) => store.exists(query));
  }

  /** The sum of a field over the rows that match, in the field's own type. It is exact unless that is float, and 0 for no rows. */
  async sum<K extends Numeric<T>>(
    field: K,
    criteria: Selector<T> = {} as Selector<T>,
    options?: ReadOptions,
  ): Promise<NonNullable<Values<T>[K]>> {
    return total(
      this.#type,
      summable(this.#type, field),
      criteria,
      withDeletedOf(this.#type.name, 'sum', options),
    ) as never;
  }

  /** The mean, or null for no values. For a decimal or a bigint it is text, rounded ten digits beyond the scale. */
  async avg<K extends Numeric<T>>(
    field: K,
    criteria: Selector<T> = {} as Selector<T>,
    options?: ReadOptions,
  ): Promise<(NonNullable<Values<T>[K]> extends number ? number : string) | null> {
    return average(
      this.#type,
      summable(this.#type, field),
      criteria,
      withDeletedOf(this.#type.name, 'avg', options),
    ) as never;
  }

  /** The least value, or null for none. */
  async min<K extends ValueName<T>>(
    field: K,
    criteria: Selector<T> = {} as Selector<T>,
    options?: ReadOptions,
  ): Promise<Values<T>[K] | null> {
    return extreme(
      this.#type,
      field,
      'asc',
      criteria,
      withDeletedOf(this.#type.name, 'min', options),
    ) as never;
  }

  /** The greatest value, or null for none. */
  async max<K extends ValueName<T>>(
    field: K,
    criteria: Selector<T> = {} as Selector<T>,
    options?: ReadOptions,
  ): Promise<Values<T>[K] | null> {
    return extreme(
      this.#type,
      field,
      'desc',
      criteria,
      withDeletedOf(this.#type.name, 'max', options),
    ) as never;
  }

  /** A row for each combination of these fields, with its count. Order and paging apply to the groups. */
  async countByGroup<G extends ValueName<T>>(
    groups: G | readonly G[],
    criteria: Selector<T> = {} as Selector<T>,
    options?: ReadOptions,
  ): Promise<(Pick<Values<T>, G> & { count: number })[]> {
    return groupTotals(
      this.#type,
      groupFields(this.#type, groups),
      undefined,
      criteria,
      withDeletedOf(this.#type.name, 'countByGroup', options),
    ) as never;
  }

  /** A row for each combination of `groups`, with its sum of `field`. */
  async sumByGroup<K extends Numeric<T>, G extends ValueName<T>>(
    field: K,
    groups: G | readonly G[],
    criteria: Selector<T> = {} as Selector<T>,
    options?: ReadOptions,
  ): Promise<(Pick<Values<T>, G> & { sum: NonNullable<Values<T>[K]> })[]> {
    return groupTotals(
      this.#type,
      groupFields(this.#type, groups),
      summable(this.#type, field),
      criteria,
      withDeletedOf(this.#type.name, 'sumByGroup', options),
    ) as never;
  }

  /** Starts a search, which builds a query a call at a time. */
  search(options?: ReadOptions): Search<T> {
    return searchFor<T>(this.#type, withDeletedOf(this.#type.name, 'search', options));
  }

  /** The models that match, in constant memory, for `for await`. It reads 1,000 at a time, and holds nothing open between. */
  stream<const I extends Includable<T>>(
    criteria: Criteria<T> & Including<T, I>,
    options?: ReadOptions,
  ): AsyncGenerator<With<T, I>, void>;
  stream(criteria?: Selector<T>, options?: ReadOptions): AsyncGenerator<T['model'], void>;
  stream(criteria: unknown = {}, options?: ReadOptions): AsyncGenerator<unknown, void> {
    return stream(this.#type, criteria, options);
  }

  /** One page of the models that match, and the cursor of the next. */
  paginate<const I extends Includable<T>>(
    criteria: Criteria<T> & Including<T, I>,
    options?: PageOptions,
  ): Promise<Page<With<T, I>>>;
  paginate(criteria?: Selector<T>, options?: PageOptions): Promise<Page<T['model']>>;
  paginate(criteria: unknown = {}, options?: PageOptions): Promise<unknown> {
    return paginate(this.#type, criteria, options);
  }

  /** Models from a Kysely query or a `sql` template that answers all their columns. Volatile cannot run it. */
  async findAllBySql(query: OperationNodeSource): Promise<Collection<T['model']>> {
    return new Collection(await findAllBySql(this.#type, query));
  }

  /**
   * Inserts rows, all or none, with defaults and field rules but no hooks. It returns how many, or with `returning`
   * those fields of each. With `skipDuplicates`, a row that has a unique key of another is left out.
   *
   * @example
   * const ids = await Product.insertAll(rows, { returning: ['id'] });
   */
  insertAll<K extends Field<T>>(
    rows: Iterable<T['create']>,
    options: { readonly returning: readonly K[] },
  ): Promise<Returned<T, K>>;
  insertAll(
    rows: Iterable<T['create']>,
    options?: { readonly skipDuplicates?: boolean | undefined; readonly returning?: undefined } | number,
  ): Promise<number>;
  async insertAll(
    rows: unknown,
    given?: { readonly skipDuplicates?: unknown; readonly returning?: unknown } | number,
  ): Promise<unknown> {
    // A number is the index that `chunks.map(Model.insertAll)` passes.
    const options = typeof given === 'number' ? undefined : given;
    const { name: model } = this.#type;
    checkOptions(`${model}.insertAll`, options, ['skipDuplicates', 'returning']);
    const skipDuplicates = flagOf(model, 'insertAll', 'skipDuplicates', options?.skipDuplicates);
    if (options?.returning === undefined) return insertAll(this.#type, rows, skipDuplicates);
    if (!skipDuplicates) return insertAllReturning(this.#type, rows, options.returning);
    throw new QueryError(
      `${model}.insertAll: not every engine can tell which rows it skipped, so skipDuplicates cannot go with returning. Insert, and then find the rows by their key.`,
      { model },
    );
  }

  /**
   * For each row, updates the one that has its unique key `on`, or else inserts it, all or none. Only the fields that a
   * row gives are updated, and of those only the ones in `update`. No hooks run. It returns how many rows it was given.
   *
   * @example
   * await Product.upsertAll(rows, { on: 'sku', update: ['price'] });
   */
  async upsertAll(
    rows: Iterable<T['attributes']>,
    options?: {
      readonly on?: FieldName<T> | readonly FieldName<T>[] | undefined;
      readonly update?: readonly Field<T>[] | undefined;
    },
  ): Promise<number> {
    checkOptions(`${this.#type.name}.upsertAll`, options, ['on', 'update']);
    return upsertAll(this.#type, rows, options?.on, options?.update);
  }

  /**
   * Updates the rows that match, all or none, with field rules but no hooks. It returns how many matched.
   *
   * @example
   * await Product.updateBy({ id: 7 }, { stock: expr`stock - ${sold}` });
   */
  async updateBy<Called = true>(
    criteria: Selector<T>,
    attributes: T['attributes'] | InCall<Called, Assignments<T>>,
    options?: ReadOptions,
  ): Promise<number> {
    return updateBy(this.#type, criteria, attributes, withDeletedOf(this.#type.name, 'updateBy', options));
  }

  /** Updates the given fields of the row with this unique key, or else inserts it. No hooks run. `on` defaults to the primary key. */
  async upsert(
    attributes: T['attributes'],
    options?: { readonly on?: FieldName<T> | readonly FieldName<T>[] | undefined },
  ): Promise<T['model']> {
    checkOptions(`${this.#type.name}.upsert`, options, ['on']);
    return upsert(this.#type, attributes, options?.on);
  }

  /** Deletes the rows that match, with their hooks and dependents. Answers how many matched. */
  async deleteBy(criteria: Selector<T>, options?: DeleteOptions): Promise<number> {
    return deleteBy(this.#type, criteria, options);
  }

  /** Deletes every row, with its hooks and dependents. Answers how many. */
  async deleteAll(options?: DeleteOptions): Promise<number> {
    return deleteAll(this.#type, options);
  }

  /** Moves this model, and no other, into memory, with no rows. For tests. */
  beVolatile(): void {
    pin(this.#type);
  }

  /** Makes the current scope forget this model's instances. */
  clearCache(): void {
    const context = currentContext();
    if (this.#type.pinned ?? findSource(context)) forgetInstances(context, this.#type.binding(context));
  }

  #selecting(
    method: string,
    options: (PluckOptions & { readonly having?: unknown }) | undefined,
    others: readonly string[],
  ): Selecting {
    const { name } = this.#type;
    const withDeleted = withDeletedOf(name, method, options, ['distinct', ...others]);
    return {
      withDeleted,
      distinct: flagOf(name, method, 'distinct', options?.distinct),
      having: options?.having,
    };
  }

  /** The rows that match, whatever the order and paging. */
  #matching(method: string, criteria: unknown, options: ReadOptions | undefined): Query {
    const type = this.#type;
    const { where } = parseCriteria(associationsOf(type), criteria).query;
    return visible(queryOf(type.table, where), withDeletedOf(type.name, method, options));
  }
}
