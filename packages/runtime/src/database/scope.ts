import { currentContext, openScope, withContext, type Context } from '../context/context.js';
import { sourceOf, type DatabaseHandle } from '../context/database-handle.js';
import { Scope } from '../context/scope.js';
import { QueryError } from '../errors/errors.js';
import { checkOptions, isPlainObject } from '../errors/options.js';
import { kindOf } from '../errors/wording.js';
import { awaitable, promised, settle, type Awaitable } from '../language/awaitable.js';
import { isEntity, stateOf } from '../records/entity.js';
import { track } from '../records/live-models.js';

/** The second argument of `scope`. */
export interface ScopeOptions {
  /** The database that models use inside, in place of the default. */
  readonly database?: DatabaseHandle;
}

/** Runs work with an identity map of its own: inside, a row is one instance, and a second `find` sends nothing. */
export function scope<T>(work: () => T | PromiseLike<T>, options?: ScopeOptions): Promise<T> {
  return promised(() => inNewScope(contextFor(work, options), work));
}

function contextFor(work: unknown, options: ScopeOptions | undefined): Context {
  checkWork('scope', work);
  checkOptions('scope', options, ['database']);
  const outer = currentContext();
  // A `database` that is undefined by mistake must not mean the default one.
  const source = options && 'database' in options ? sourceOf(options.database, 'scope') : outer.source;
  return source === outer.source ? outer : { ...outer, source };
}

export function inNewScope<T>(
  context: Context,
  work: (context: Context) => T | PromiseLike<T>,
): Awaitable<T> {
  const own = new Scope(context.scope);
  const inner = { ...context, scope: own };
  return settle(
    () => awaitable(withContext(inner, () => work(inner))),
    (result) => {
      own.close();
      if (typeof result === 'object' && result !== null) handOver(context, result);
      return result;
    },
    (error) => {
      own.close();
      throw error;
    },
  );
}

/** The models that a scope answers live on outside it, where a transaction that retries must be able to find them. */
function handOver(context: Context, result: object): void {
  const outer = openScope(context);
  const values: readonly unknown[] = Array.isArray(result)
    ? result
    : isPlainObject(result)
      ? Object.values(result)
      : [result];
  let tracked: object | undefined;
  for (const value of values) {
    if (!isEntity(value)) continue;
    const holder = stateOf(value).batch ?? value;
    if (outer) outer.note(value);
    else if (holder !== tracked) track((tracked = holder));
  }
}

export function checkWork(method: string, work: unknown): void {
  if (typeof work !== 'function') throw new QueryError(`${method}() takes a function, not ${kindOf(work)}.`);
}
