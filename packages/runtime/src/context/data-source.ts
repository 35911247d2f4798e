import { always, type Awaitable } from '../language/awaitable.js';
import type { Persistence, Store } from '../persistence/persistence.js';
import { TableHistory } from './clock.js';
import type { Context } from './context.js';

/** One database as models use it: every query passes here, and joins the current transaction. */
export class DataSource {
  readonly persistence: Persistence;
  readonly #histories = new Map<string, TableHistory>();

  constructor(persistence: Persistence) {
    this.persistence = persistence;
  }

  history(table: string): TableHistory {
    let history = this.#histories.get(table);
    if (!history) this.#histories.set(table, (history = new TableHistory()));
    return history;
  }

  /** For hand-written SQL, which may write to any table. */
  histories(): TableHistory[] {
    return [...this.#histories.values()];
  }

  read<T>({ transaction, onQuery }: Context, query: (store: Store) => Awaitable<T>): Awaitable<T> {
    onQuery?.();
    return transaction ? transaction.read(this.persistence, query) : query(this.persistence.store);
  }

  /** A `blind` write changes rows without going through their models. */
  write<T>(
    { transaction, onQuery }: Context,
    histories: readonly TableHistory[],
    blind: boolean,
    query: (store: Store) => Awaitable<T>,
  ): Awaitable<T> {
    onQuery?.();
    for (const history of histories) transaction?.noteWrite(history, blind);
    return always(
      () => (transaction ? transaction.write(this.persistence, query) : query(this.persistence.store)),
      () => {
        for (const history of histories) history.record(blind);
      },
    );
  }
}
