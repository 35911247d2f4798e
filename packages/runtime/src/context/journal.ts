interface Entry {
  readonly undo: () => void;
  /** The user's own change: a rollback leaves it pending, and only an automatic retry takes it back. */
  readonly onRetryOnly: boolean;
}

/** Told how the work ended, once memory is as that ending leaves it. */
export type EndListener = (outcome: 'committed' | 'rolledBack' | 'retrying') => void;

/** What to do in memory when a transaction ends. */
export class Journal {
  #entries: Entry[] = [];
  #listeners: EndListener[] | undefined;
  /** By key, so that a model saved twice hears of the commit once. */
  #callbacks: Map<unknown, () => unknown> | undefined;

  record(undo: () => void, onRetryOnly: boolean): void {
    this.#entries.push({ undo, onRetryOnly });
  }

  onEnd(listener: EndListener): void {
    (this.#listeners ??= []).push(listener);
  }

  afterCommit(key: unknown, callback: () => unknown): void {
    (this.#callbacks ??= new Map()).set(key, callback);
  }

  /** A savepoint's work becomes its parent's. */
  handTo(parent: Journal): void {
    for (const entry of this.#entries) parent.#entries.push(entry);
    for (const listener of this.#listeners ?? []) parent.onEnd(listener);
    for (const [key, callback] of this.#callbacks ?? []) parent.afterCommit(key, callback);
    this.clear();
  }

  /** Newest first. What only a retry undoes is kept. */
  undo(retrying: boolean): void {
    const [entries, listeners] = [this.#entries, this.#listeners];
    this.clear();
    for (const entry of entries.toReversed()) if (retrying || !entry.onRetryOnly) entry.undo();
    for (const listener of listeners ?? []) listener(retrying ? 'retrying' : 'rolledBack');
    if (!retrying) this.#entries = entries.filter((entry) => entry.onRetryOnly);
  }

  /** Empties the journal, and returns the user's callbacks that waited for the commit. */
  commit(): (() => unknown)[] {
    const callbacks = [...(this.#callbacks?.values() ?? [])];
    for (const listener of this.#listeners ?? []) listener('committed');
    this.clear();
    return callbacks;
  }

  clear(): void {
    this.#entries = [];
    this.#listeners = this.#callbacks = undefined;
  }
}
