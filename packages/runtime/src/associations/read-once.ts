import type { Context } from '../context/context.js';
import type { Entity } from '../records/entity.js';
import type { KeyId } from '../tables/keys.js';
import { loadAhead, type Topic } from './load-ahead.js';

interface Answer<T> {
  readonly value: T | undefined;
  taken: boolean;
}

/** As `loadAhead`, for what is not kept: each owner gets what was read for it once, and asking again reads again. */
export async function readOnce<T>(
  context: Context,
  model: Entity,
  id: KeyId,
  topic: Topic<T>,
): Promise<T | undefined> {
  const answer = await loadAhead<Answer<T>>(context, model, id, {
    ...topic,
    async fetch(owners) {
      // Taken first, since an owner may change while its rows are on their way.
      const ids = owners.map((owner) => (owner === model ? id : (topic.idOf(owner) as KeyId)));
      const found = await topic.fetch(owners);
      return new Map(ids.map((each) => [each, { value: found.get(each), taken: false }]));
    },
    isUsable: ({ value, taken }) => !taken && (value === undefined || topic.isUsable?.(value) !== false),
  });
  if (answer) answer.taken = true;
  return answer?.value;
}
