import { idOfKey, looseId, type Key, type KeyId } from '../tables/keys.js';

/** Sorts what the database answered by the owners that were asked for. */
export class OwnerGroups<T> {
  readonly byOwner = new Map<KeyId, T[]>();
  readonly #asked: Set<KeyId>;
  #alike: Map<KeyId, KeyId> | undefined;

  constructor(keys: readonly Key[]) {
    this.#asked = new Set(keys.map(idOfKey));
  }

  add(id: KeyId, item: T): void {
    const group = this.byOwner.get(id);
    if (group) return void group.push(item);
    // Under a collation, a child may spell its owner's key in another case.
    const owner = this.#asked.has(id) ? id : this.#ownerLike(id);
    if (owner === id) this.byOwner.set(id, [item]);
    else this.add(owner, item);
  }

  #ownerLike(id: KeyId): KeyId {
    if (this.#asked.size === 1) return this.#asked.values().next().value!;
    this.#alike ??= new Map([...this.#asked].map((asked) => [looseId(asked), asked]));
    return this.#alike.get(looseId(id)) ?? id;
  }
}
