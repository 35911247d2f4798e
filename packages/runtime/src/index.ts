export type { RuntimeAssociationOptions } from './associations/built-in.js';
export type { AssociationList, RuntimeAssociation } from './associations/runtime-associations.js';
export { connect } from './database/connect.js';
export type { ConnectOptions } from './database/connect-options.js';
export type { Database, Models, UnknownTables } from './database/database.js';
export { scope, type ScopeOptions } from './database/scope.js';
export { afterCommit, transaction, type TransactionOptions } from './database/transaction.js';
export type { DialectName, Isolation } from './dialects/dialect.js';
export {
  ConnectionError,
  ForeignKeyViolationError,
  NotFoundError,
  QueryError,
  StaleModelError,
  StormError,
  TransactionError,
  UniqueViolationError,
  UnsupportedError,
  ValidationError,
  type ValidationIssue,
} from './errors/errors.js';
export type { Json } from './fields/field-type.js';
export { BelongsTo, HasMany, HasOne } from './model/built-in-associations.js';
export { Collection } from './model/collection.js';
export type { Criteria, Direction, Filter, Order, Selector } from './model/criteria-types.js';
export type { FinderOptions, FindOptions, ReadOptions } from './model/find-options.js';
export type { DeleteOptions } from './loader/delete.js';
export { Loader } from './loader/loader.js';
export type { Page, PageOptions } from './loader/paginate.js';
export { Model } from './model/model.js';
export type { Schemas } from './model/request-schemas.js';
export type { Selected, Shape } from './model/select-types.js';
export type { Include, Included, JsonWith, With } from './model/include-types.js';
export type { Changes, JsonOf, ModelTypes, Visible } from './model/types.js';
export type { RowValues } from './search/any-table.js';
export { LooseRecord, type Loose } from './search/loose-record.js';
export type { ModelSearch, Search } from './search/model-search.js';
export type { RecordCollection, Records } from './search/record-collection.js';
export type { RowFilter } from './search/row-writes.js';
export type { SqlSearch, TableSearch } from './search/table-search.js';
export type { QueryEvent } from './persistence/sql/tracing.js';
export { expr, type Expr } from './query/expressions/expr.js';
export { between, eq, gt, gte, lt, lte, ne, notIn } from './query/operators/comparison.js';
export { at, includes, includesAll, includesAny } from './query/operators/json.js';
export { and, has, hasNone, not, optional, or, type Logic, type Related } from './query/operators/logic.js';
export type { Operator } from './query/operators/operator.js';
export { contains, endsWith, ignoreCase, like, startsWith } from './query/operators/text.js';
export {
  avg,
  count,
  countDistinct,
  max,
  min,
  subset,
  sum,
  type Aggregation,
  type Subset,
} from './query/shape-terms.js';
export type { SslOptions } from './urls/tls.js';
