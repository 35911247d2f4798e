import type { Context } from '../context/context.js';
import type { Entity } from './entity.js';
import { Snapshot } from './snapshot.js';

/**
 * Inside a save or a delete, what happens to a model is the doing of Storm or of a hook, and a rollback takes
 * it back; else a second try would hash a password twice. What the user changes afterwards stays pending.
 */
export function watchForHooks({ transaction }: Context, model: Entity): void {
  if (!transaction?.implicit) return;
  transaction.watch(model, () => {
    const before = new Snapshot(model);
    let after: Snapshot | undefined;
    return { finish: () => void (after = new Snapshot(model)), undo: () => before.restore(after) };
  });
}
