import { setTimeout as sleep } from 'node:timers/promises';
import { commitWork, runCallbacks, type AtomicSettings, type Committed } from '../context/atomically.js';
import { currentContext, openScope, type Context } from '../context/context.js';
import type { Isolation } from '../dialects/dialect.js';
import { messageOf, QueryError, TransactionError } from '../errors/errors.js';
import { checkOptions } from '../errors/options.js';
import { quote, suggest } from '../errors/wording.js';
import { countOf } from '../query/paging.js';
import { stateOf } from '../records/entity.js';
import { RetryState } from '../records/retry-state.js';
import { checkWork, inNewScope } from './scope.js';

/** The second argument of `transaction`. */
export interface TransactionOptions {
  /** On the servers the default is read committed. SQLite and volatile are always serializable. */
  readonly isolation?: Isolation | undefined;
  /** How many times to run the work again after a deadlock or a serialization failure. Only the outermost transaction can. */
  readonly retries?: number | undefined;
}

const ISOLATIONS: readonly string[] = [
  'read uncommitted',
  'read committed',
  'repeatable read',
  'serializable',
];
const LONGEST_PAUSE_MS = 200;

/**
 * Runs work in a transaction, which all that is called inside it joins. It commits when the work returns,
 * and rolls back, models included, when it throws. Inside another, it is a savepoint.
 */
export async function transaction<T>(
  work: () => T | PromiseLike<T>,
  options?: TransactionOptions,
): Promise<T> {
  checkWork('transaction', work);
  checkOptions('transaction', options, ['isolation', 'retries']);
  const context = currentContext();
  const isolation = isolationOf(context, options?.isolation);
  const retries = countOf(undefined, 'retries', options?.retries ?? 0);
  const [result, callbacks] = await (retries > 0 && !context.transaction
    ? withRetries(context, isolation, retries, work)
    : attempt(context, { isolation }, work));
  if (callbacks.length > 0) await runCallbacks(callbacks);
  return result;
}

/** Runs a callback once the outermost transaction has committed, and never if it rolls back. Outside one, it runs now. */
export async function afterCommit(callback: () => unknown): Promise<void> {
  checkWork('afterCommit', callback);
  const { transaction: current } = currentContext();
  if (current) current.afterCommit({}, callback);
  else await callback();
}

function isolationOf(
  { transaction: outer }: Context,
  isolation: Isolation | undefined,
): Isolation | undefined {
  if (isolation === undefined) return undefined;
  if (!ISOLATIONS.includes(isolation))
    throw new QueryError(
      `There is no isolation level ${quote(String(isolation))}. ${suggest(String(isolation), ISOLATIONS)}`,
    );
  if (outer && outer.isolation !== isolation) {
    throw new TransactionError(
      `A nested transaction cannot change the isolation level to ${isolation}. Set it on the outermost one.`,
    );
  }
  return isolation;
}

async function attempt<T>(
  context: Context,
  settings: AtomicSettings,
  work: () => T | PromiseLike<T>,
): Promise<Committed<T>> {
  const run = (inner: Context): Promise<Committed<T>> => commitWork(inner, settings, () => work());
  if (openScope(context)) return run(context);
  let callbacks: Committed<T>[1] = [];
  const result = await inNewScope(context, async (inner) => {
    const committed = await run(inner);
    callbacks = committed[1];
    return committed[0];
  });
  return [result, callbacks];
}

function withRetries<T>(
  context: Context,
  isolation: Isolation | undefined,
  retries: number,
  work: () => T | PromiseLike<T>,
): Promise<Committed<T>> {
  const entry = new RetryState(context);
  return attemptUntilDone(context, entry, isolation, retries, work).finally(() => entry.close());
}

async function attemptUntilDone<T>(
  context: Context,
  entry: RetryState,
  isolation: Isolation | undefined,
  retries: number,
  work: () => T | PromiseLike<T>,
): Promise<Committed<T>> {
  const guarded = async (): Promise<T> => {
    const result = await work();
    if (entry.mustRerun || (entry.isRetry && entry.unknown))
      throw new TransactionError('An earlier attempt had already changed one of its models.');
    return result;
  };
  for (let failures = 0; ;) {
    let again = false;
    const retriesAfter = (error: unknown): boolean =>
      (again =
        !entry.unknown &&
        (entry.mustRerun || (error instanceof TransactionError && error.retryable && failures++ < retries)));
    try {
      return await attempt(context, { isolation, attempt: entry, retriesAfter }, guarded);
    } catch (error) {
      const wanted = entry.isRetry || (error instanceof TransactionError && error.retryable);
      if (entry.unknown && wanted) throw cannotRetry(stateOf(entry.unknown).type.name, error);
      if (!again) throw error;
      // At random, so that two transactions which collided do not collide again.
      await sleep(Math.random() * Math.min(2 ** failures, LONGEST_PAUSE_MS));
    }
  }
}

function cannotRetry(model: string, cause: unknown): TransactionError {
  return new TransactionError(
    `${messageOf(cause)} It cannot be retried: it changed a ${model} from another scope or from long before, and that change might count twice. Load the ${model} inside the transaction.`,
    { model, cause },
  );
}
