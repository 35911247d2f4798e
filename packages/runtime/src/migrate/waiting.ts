import { setTimeout as sleep } from 'node:timers/promises';
import { TransactionError } from '../errors/errors.js';

const LOCK_WAIT_SECONDS = 600;

/**
 * Tries for the migration lock until it is had. One statement that waited would be cut short by the server's time
 * limits, and would hold one of a pooler's connections meanwhile.
 */
export async function waitForLock(take: () => Promise<boolean>, everyMs = 100): Promise<void> {
  for (const giveUp = Date.now() + LOCK_WAIT_SECONDS * 1000; !(await take()); await sleep(everyMs)) {
    if (Date.now() > giveUp)
      throw new TransactionError(
        `Another migrator has held the lock for ${LOCK_WAIT_SECONDS} seconds. Try again when it has finished.`,
      );
  }
}

/** For `catch`: a try that met another writer has failed, and any other error is one. */
export function falseOnConflict(error: unknown): false {
  if (error instanceof TransactionError && error.retryable) return false;
  throw error;
}
