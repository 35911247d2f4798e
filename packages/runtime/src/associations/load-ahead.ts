import { tick, type TableHistory } from '../context/clock.js';
import { openScope, type Context } from '../context/context.js';
import { QueryError } from '../errors/errors.js';
import { BATCH_SIZE } from '../records/batch.js';
import { stateOf, type Entity } from '../records/entity.js';
import type { KeyId } from '../tables/keys.js';

/** Something that can be read for many owners at once. */
export interface Topic<T> {
  /** Tells it from the other topics of a batch. */
  readonly key: unknown;
  readonly histories: readonly TableHistory[];
  /** What a neighbour would ask for; undefined when it will not ask. */
  idOf(model: Entity): KeyId | undefined;
  fetch(owners: readonly Entity[]): Promise<Map<KeyId, T>>;
  /** Whether what was read earlier may still be handed out. */
  isUsable?(answer: T): boolean;
}

interface Ahead<T> {
  readonly ids: ReadonlySet<KeyId>;
  readonly answers: Promise<Map<KeyId, T>>;
  readonly readAt: number;
  readonly scope: unknown;
  readonly transaction: unknown;
  /** How many loads of this topic came before it. */
  readonly round: number;
  used: number;
  /** The answers, once they are there. */
  ready?: Map<KeyId, T>;
}

/** Returns a topic for one model, and reads it for the model's neighbours while it is at it. */
export async function loadAhead<T>(
  context: Context,
  model: Entity,
  id: KeyId,
  topic: Topic<T>,
): Promise<T | undefined> {
  const { batch } = stateOf(model);
  if (!batch) return (await topic.fetch([model])).get(id);
  const [scope, transaction] = [openScope(context), context.transaction?.root];
  const topics = (batch.ahead ??= new Map());
  let ahead = topics.get(topic.key) as Ahead<T> | undefined;

  const answer = ahead?.ready?.get(id);
  const usable =
    ahead?.ids.has(id) &&
    ahead.scope === scope &&
    ahead.transaction === transaction &&
    (answer === undefined || topic.isUsable?.(answer) !== false);
  if (!usable || topic.histories.some((history) => history.writtenAt > ahead!.readAt)) {
    // A loop that writes to the table at every turn would read the whole batch again each time.
    // So after two loads, each is only twice as large as the last one proved useful.
    const size = ahead && ahead.round >= 1 ? 2 * ahead.used : BATCH_SIZE;
    const owners = new Map<KeyId, Entity>([[id, model]]);
    const start = batch.models.indexOf(model);
    for (let step = 1; step < batch.models.length && owners.size < size; step++) {
      const neighbour = batch.models[(start + step) % batch.models.length]!;
      const wanted = topic.idOf(neighbour);
      if (wanted !== undefined && !owners.has(wanted)) owners.set(wanted, neighbour);
    }
    const round = ahead ? ahead.round + 1 : 0;
    ahead = {
      ids: new Set(owners.keys()),
      readAt: tick(),
      answers: topic.fetch([...owners.values()]),
      scope,
      transaction,
      round,
      used: 0,
    };
    topics.set(topic.key, ahead);
  } else context.transaction?.check();

  ahead!.used++;
  try {
    return (ahead!.ready = await ahead!.answers).get(id);
  } catch (error) {
    if (topics.get(topic.key) === ahead) topics.delete(topic.key);
    // The fault may be in a neighbour's row, and this model's own may be sound.
    if (ahead!.ids.size === 1 || !(error instanceof QueryError) || error.cause !== undefined) throw error;
    return (await topic.fetch([model])).get(id);
  }
}
