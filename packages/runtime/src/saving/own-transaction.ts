import { commitWork, runCallbacks, type Committed } from '../context/atomically.js';
import { currentContext } from '../context/context.js';
import { UnsupportedError } from '../errors/errors.js';
import type { Binding } from '../records/binding.js';
import { Claim } from '../records/claim.js';
import type { Entity } from '../records/entity.js';
import type { ModelType } from '../records/model-type.js';
import { inTurn } from './hook-turns.js';

/**
 * Runs a save or a delete in a transaction of its own, holding its models until that has ended.
 * `hooked` gives those of its models whose hooks may write.
 */
export async function inOwnTransaction<T>(
  binding: Binding,
  work: (claim: Claim) => Promise<T>,
  hooked?: () => readonly Entity[] | undefined,
): Promise<T> {
  const [context, { persistence }] = [currentContext(), binding.source];
  let claim: Claim | undefined;
  const run = (): Promise<Committed<T>> =>
    commitWork(context, { implicit: true }, async (transaction) => {
      // The connection comes before the claim, or whoever has the only connection could end up waiting for us.
      if (persistence.exclusive) await transaction.read(persistence, () => {});
      return work((claim = new Claim(transaction)));
    }).finally(() => claim?.release());
  const sharing = context.transaction || persistence.exclusive ? undefined : hooked?.();
  const [result, callbacks] = await (sharing ? inTurn(context, sharing, run) : run());
  if (callbacks.length > 0) await runCallbacks(callbacks);
  return result;
}

/** A test on a volatile model must never change a real table. */
export function checkStaysVolatile(from: Binding, to: ModelType): void {
  if (from.source !== from.type.pinned || to.pinned) return;
  throw new UnsupportedError(
    `${from.type.name} is volatile and ${to.name} is not, so this would write to a real database. Call ${to.name}.beVolatile(), or use useTestDatabase().`,
    { model: to.name },
  );
}
