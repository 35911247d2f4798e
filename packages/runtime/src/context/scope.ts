import type { KeyId } from '../tables/keys.js';

/** The identity map: within one scope, a row is one instance. */
export class Scope {
  readonly parent: Scope | undefined;
  /** Work that outlives its scope goes on, uncached. */
  open = true;
  #maps: Map<object, Map<KeyId, object>> | undefined;
  #deferred: Map<object, (map: Map<KeyId, object>) => void> | undefined;
  #usedPrimary = false;
  #unsaved: Set<object> | undefined;

  constructor(parent: Scope | undefined) {
    this.parent = parent;
  }

  /** Whether it, a scope inside it or one around it has used the primary, so that a replica might be behind what it knows. */
  get needsPrimary(): boolean {
    return this.#usedPrimary || this.parent?.needsPrimary === true;
  }

  keepToPrimary(): void {
    this.#usedPrimary = true;
    this.parent?.keepToPrimary();
  }

  /** The instances of one model from one database. */
  mapOf<T extends object>(binding: object): Map<KeyId, T> {
    let map = this.#maps?.get(binding);
    if (!map) {
      (this.#maps ??= new Map()).set(binding, (map = new Map<KeyId, object>()));
      this.#deferred?.get(binding)?.(map);
      this.#deferred?.delete(binding);
    }
    return map as Map<KeyId, T>;
  }

  /** Whether it has never had an instance of this model. */
  isBlank(binding: object): boolean {
    return !this.#maps?.has(binding) && !this.#deferred?.has(binding);
  }

  /** Fills a blank map when it is first wanted. Many scopes read a table once, and never look in it. */
  defer(binding: object, fill: (map: Map<KeyId, object>) => void): void {
    (this.#deferred ??= new Map()).set(binding, fill);
  }

  /** Notes a model that has no place in the map, so that a transaction that retries can still find it. */
  note(model: object): void {
    (this.#unsaved ??= new Set()).add(model);
  }

  forget(model: object): void {
    this.#unsaved?.delete(model);
  }

  *models(): Iterable<object> {
    for (const binding of this.#deferred?.keys() ?? []) this.mapOf(binding);
    for (const map of this.#maps?.values() ?? []) yield* map.values();
    yield* this.#unsaved ?? [];
  }

  close(): void {
    this.open = false;
    this.#maps = this.#deferred = this.#unsaved = undefined;
  }
}
