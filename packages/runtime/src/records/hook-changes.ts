import { tick } from '../context/clock.js';
import type { Context } from '../context/context.js';
import type { Transaction } from '../context/transaction.js';
import { StaleModelError } from '../errors/errors.js';
import { stateOf, type Entity } from './entity.js';
import { Snapshot } from './snapshot.js';

const undoneAt = new WeakMap<Entity, number>();

/** Another transaction has the row's lock, so what changes in the instance now is its doing. */
function isAnothers({ root }: Transaction, model: Entity): boolean {
  const { locker, writer } = stateOf(model).rareIfAny ?? {};
  return locker !== root && writer !== root && (locker?.endedAt === Infinity || writer?.endedAt === Infinity);
}

/**
 * Inside a save or a delete, what happens to a model is the doing of Storm or of a hook, and a rollback takes
 * it back; else a second try would hash a password twice. What the user changes afterwards stays pending.
 */
export function watchForHooks({ transaction }: Context, model: Entity, claimed = false): void {
  if (!transaction?.implicit) return;
  const isOurs = (): boolean => claimed || !isAnothers(transaction, model);
  if (!isOurs()) return;
  transaction.watch(model, () => {
    const before = new Snapshot(model);
    let after: Snapshot | undefined;
    const undo = (): void => {
      if (!isOurs()) return;
      if (!after && !before.current) undoneAt.set(model, tick());
      before.restore(after);
    };
    return { finish: () => void (after = new Snapshot(model)), undo };
  });
}

/**
 * A failed save cannot tell its hooks' changes from those that another task made meanwhile, and takes both back.
 * So a save that must wait for another calls this, and after the wait the answer, which throws if it lost a value.
 */
export function guardChanges(model: Entity): () => void {
  const [asked, moment] = [new Snapshot(model), tick()];
  return () => {
    if ((undoneAt.get(model) ?? 0) < moment || asked.current) return;
    const { name } = stateOf(model).type;
    throw new StaleModelError(
      `${name}: another save of this instance failed, and took back the changes that were made while it ran. Make them again, and await each save.`,
      { model: name },
    );
  };
}
