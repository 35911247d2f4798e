import { openScope, type Context } from '../context/context.js';
import { Batch, formBatches } from './batch.js';
import type { Entity } from './entity.js';

// Fields are plain properties, so nothing hears of a change to one. Before it retries, a transaction
// puts models back as they were at its entry, and for that it must be able to list them: those of
// its scopes from their identity maps, and the others from the weak references kept here.

const PAUSE_EVERY = 1024;
/** Only the newest are listed. Most of the others are garbage, which listing would keep alive, at a cost to every transaction. */
const MOST_LISTED = 2000;

let references: WeakRef<Entity | Batch>[] = [];

let sincePause = 0;

export function track(holder: Entity | Batch): void {
  sincePause += holder instanceof Batch ? holder.models.length : 1;
  if (references.push(new WeakRef(holder)) >= 2 * MOST_LISTED) references = references.slice(-MOST_LISTED);
}

/** Makes the models of one result neighbours, and keeps track of those that no scope holds. */
export function batchAndTrack(context: Context, models: readonly Entity[]): void {
  const batches = formBatches(models);
  if (!openScope(context)) for (const holder of batches.length > 0 ? batches : models) track(holder);
}

/**
 * A WeakRef holds its target until the microtask queue is empty, which a loop over SQLite never lets
 * it be. So now and then there is a promise to await here.
 */
export function pauseForGc(): Promise<void> | undefined {
  if (sincePause < PAUSE_EVERY) return undefined;
  sincePause = 0;
  return new Promise((resolve) => process.nextTick(resolve));
}

export function* liveModels({ scope }: Context): Iterable<Entity> {
  for (let outer = scope; outer; outer = outer.parent) yield* outer.models() as Iterable<Entity>;
  for (let [n, count] = [references.length - 1, 0]; n >= 0 && count < MOST_LISTED; n--) {
    const holder = references[n]!.deref();
    const models = holder instanceof Batch ? holder.models : holder ? [holder] : [];
    count += models.length;
    yield* models;
  }
}
