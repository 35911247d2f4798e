import { parentsOf } from '../associations/links.js';
import { openScope, type Context } from '../context/context.js';
import type { Entity } from '../records/entity.js';

/** A hook may be waiting for a save that is behind it in the queue, so no turn holds up the next for longer. */
const LONGEST_TURN_MS = 2000;

/** For a scope or a parent, the end of the last turn that was asked for. */
const lastTurns = new WeakMap<object, Promise<void>>();

/**
 * Hooks share the instances of their scope, and the parents that their models were given. Two at once would save and
 * roll back each other's changes, or deadlock on a parent's row. So they take turns, as they do inside a transaction.
 */
export async function inTurn<T>(
  context: Context,
  models: readonly Entity[],
  work: () => Promise<T>,
): Promise<T> {
  const parents = models.flatMap((model) => [
    model,
    ...parentsOf(model).flatMap(({ parent }) => parent ?? []),
  ]);
  const scope = openScope(context);
  const shared = new Set<object>(scope ? [scope] : parents);
  const earlier = [...shared].flatMap((each) => lastTurns.get(each) ?? []);
  let end = (): void => {};
  const turn = new Promise<void>((resolve) => (end = resolve));
  for (const each of shared) lastTurns.set(each, turn);
  if (earlier.length > 0) await Promise.all(earlier);
  const timer = setTimeout(end, LONGEST_TURN_MS);
  try {
    return await work();
  } finally {
    clearTimeout(timer);
    for (const each of shared) if (lastTurns.get(each) === turn) lastTurns.delete(each);
    end();
  }
}
