import { messageOf, TransactionError } from '../errors/errors.js';

/** Remembers that the database has dropped a transaction's work, so that nothing reports success for it. */
export class SessionHealth {
  #failure: { readonly cause: unknown; readonly fatal: boolean } | undefined;
  #ended = false;

  /** Whether even a rollback to a savepoint is of no use. */
  get lost(): boolean {
    return this.#ended || this.#failure?.fatal === true;
  }

  get ended(): boolean {
    return this.#ended;
  }

  abort(cause: unknown, fatal: boolean): void {
    if (!this.#failure?.fatal) this.#failure = { cause, fatal };
  }

  /** After a rollback to a savepoint. */
  recover(): void {
    if (!this.lost) this.#failure = undefined;
  }

  end(): void {
    this.#ended = true;
  }

  check(): void {
    if (this.#ended) throw outlived();
    if (!this.#failure) return;
    const { cause, fatal } = this.#failure;
    const cure = fatal
      ? 'Let the error reach transaction().'
      : 'PostgreSQL refuses all work after a failed statement: to carry on, put the call that may fail in a nested transaction().';
    throw new TransactionError(`The transaction cannot go on after this error: ${messageOf(cause)} ${cure}`, {
      cause,
      retryable: cause instanceof TransactionError && cause.retryable,
    });
  }
}

export function outlived(): TransactionError {
  return new TransactionError(
    'This work was started inside a transaction that has since ended. Await it before the transaction returns, or move it to afterCommit().',
  );
}
