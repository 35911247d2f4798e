import { always, type Awaitable } from '../language/awaitable.js';
import type { Persistence, Store } from '../persistence/persistence.js';
import type { Table } from '../tables/table.js';
import { TableHistory } from './clock.js';
import type { Context } from './context.js';
import { EarlyRead } from './early-reads.js';
import type { Replicas } from './replicas.js';

type Send<T> = (store: Store) => Awaitable<T>;

/** A query counts when it reaches its store, so not when its transaction cannot even begin. */
function counted<T>(send: Send<T>, onQuery: (() => void) | undefined): Send<T> {
  if (!onQuery) return send;
  return (store) => {
    onQuery();
    return send(store);
  };
}

/** One database as models use it: every query passes here, and joins the current transaction. */
export class DataSource {
  readonly persistence: Persistence;
  /** The models that have been used on it: see records/binding.ts. */
  readonly bindings = new Map<Table, object>();
  readonly #replicas: Replicas | undefined;
  readonly #histories = new Map<string, TableHistory>();

  constructor(persistence: Persistence, replicas?: Replicas) {
    this.#replicas = replicas;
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

  read<T>({ transaction, onQuery, scope, primary }: Context, send: Send<T>): Awaitable<T> {
    if (this.#replicas && !transaction && !primary && !scope?.needsPrimary) {
      onQuery?.();
      return this.#replicas.read(this.persistence.store, send);
    }
    // A replica's older row must not replace what the scope has read here.
    if (this.#replicas) scope?.keepToPrimary();
    const query = counted(send, onQuery);
    return transaction ? transaction.read(this.persistence, query) : query(this.persistence.store);
  }

  /** A `blind` write changes rows without going through their models. */
  write<T>(
    context: Context,
    histories: readonly TableHistory[],
    blind: boolean,
    send: Send<T>,
  ): Awaitable<T> {
    const reading = EarlyRead.beforeWrite(context, this, histories);
    return reading
      ? reading.then(() => this.#write(context, histories, blind, send))
      : this.#write(context, histories, blind, send);
  }

  async close(): Promise<void> {
    await Promise.all([this.persistence.close(), this.#replicas?.close()]);
  }

  #write<T>(
    { transaction, onQuery, scope }: Context,
    histories: readonly TableHistory[],
    blind: boolean,
    send: Send<T>,
  ): Awaitable<T> {
    const query = counted(send, onQuery);
    if (this.#replicas) scope?.keepToPrimary();
    for (const history of histories) transaction?.noteWrite(history, blind);
    return always(
      () => (transaction ? transaction.write(this.persistence, query) : query(this.persistence.store)),
      () => {
        for (const history of histories) history.record(blind);
      },
    );
  }
}
