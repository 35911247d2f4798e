import { AsyncLocalStorage } from 'node:async_hooks';
import type { DataSource } from './data-source.js';
import type { Scope } from './scope.js';
import type { Transaction } from './transaction.js';

/** What `scope`, `transaction` and `countQueries` hand to all that is called inside them. */
export interface Context {
  readonly scope: Scope | undefined;
  readonly source: DataSource | undefined;
  readonly transaction: Transaction | undefined;
  readonly onQuery: (() => void) | undefined;
  /** No replica may answer. */
  readonly primary?: boolean;
}

const OUTSIDE: Context = { scope: undefined, source: undefined, transaction: undefined, onQuery: undefined };
const storage = new AsyncLocalStorage<Context>();

export function currentContext(): Context {
  return storage.getStore() ?? OUTSIDE;
}

export function withContext<T>(context: Context, work: () => T): T {
  return storage.run(context, work);
}

export function openScope({ scope }: Context): Scope | undefined {
  return scope?.open ? scope : undefined;
}

/** For a read that a write depends on, or that must see one. */
export function onPrimary(context: Context): Context {
  return { ...context, primary: true };
}
