import type { Awaitable } from '../language/awaitable.js';
import type { TableHistory } from '../context/clock.js';
import type { Context } from '../context/context.js';
import type { DataSource } from '../context/data-source.js';
import type { Dialect } from '../dialects/dialect.js';
import type { Store } from '../persistence/persistence.js';
import type { Query } from '../query/query.js';
import type { Row, Table } from '../tables/table.js';
import type { ModelType } from './model-type.js';

/** One model in one database. */
export class Binding {
  readonly type: ModelType;
  readonly table: Table;
  readonly source: DataSource;
  readonly dialect: Dialect;
  readonly history: TableHistory;
  readonly #histories: readonly TableHistory[];

  constructor(type: ModelType, source: DataSource) {
    this.type = type;
    this.table = type.table;
    this.source = source;
    this.dialect = source.persistence.dialect;
    this.history = source.history(type.table.name);
    this.#histories = [this.history];
  }

  /** Where an associated model lives: in the same database, unless `beVolatile()` has parted them. */
  related(type: ModelType, context: Context): Binding {
    return type.pinned || this.source === this.type.pinned
      ? type.binding(context)
      : type.bindingIn(this.source);
  }

  select(context: Context, query: Query): Awaitable<Row[]> {
    return this.source.read(context, (store) => store.select(query));
  }

  read<T>(context: Context, query: (store: Store) => Awaitable<T>): Awaitable<T> {
    return this.source.read(context, query);
  }

  write<T>(context: Context, blind: boolean, query: (store: Store) => Awaitable<T>): Awaitable<T> {
    return this.source.write(context, this.#histories, blind, query);
  }
}
