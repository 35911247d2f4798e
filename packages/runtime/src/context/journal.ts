interface Entry {
  readonly undo: () => void;
  /** The user's own change: a rollback leaves it pending, and only an automatic retry takes it back. */
  readonly onRetryOnly: boolean;
}

/** What to do in memory when a transaction ends. */
export class Journal {
  #entries: Entry[] = [];
  /** By key, so that a model saved twice hears of the commit once. */
  #callbacks: Map<unknown, () => unknown> | undefined;

  record(undo: () => void, onRetryOnly: boolean): void {
    this.#entries.push({ undo, onRetryOnly });
  }

  afterCommit(key: unknown, callback: () => unknown): void {
    (this.#callbacks ??= new Map()).set(key, callback);
  }

  /** A savepoint's work becomes its parent's. */
  handTo(parent: Journal): void {
    for (const entry of this.#entries) parent.#entries.push(entry);
    for (const [key, callback] of this.#callbacks ?? []) parent.afterCommit(key, callback);
    this.#clear();
  }

  /** Newest first. What only a retry undoes is kept. */
  undo(retrying: boolean): void {
    const entries = this.#entries;
    this.#clear();
    for (const entry of entries.toReversed()) if (retrying || !entry.onRetryOnly) entry.undo();
    if (!retrying) this.#entries = entries.filter((entry) => entry.onRetryOnly);
  }

  /** Empties the journal, and answers what waits for the commit. */
  close(): (() => unknown)[] {
    const callbacks = [...(this.#callbacks?.values() ?? [])];
    this.#clear();
    return callbacks;
  }

  #clear(): void {
    this.#entries = [];
    this.#callbacks = undefined;
  }
}
