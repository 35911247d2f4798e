import { setTimeout as sleep } from 'node:timers/promises';
import type { Transaction } from '../context/transaction.js';
import { TransactionError } from '../errors/errors.js';
import { hasChanges } from '../records/changes.js';
import { claimOn } from '../records/claim.js';
import { stateOf, type Entity } from '../records/entity.js';
import { graphOf, isContested } from './graph.js';

const LOOKS = 25;
const LOOK_EVERY_MS = 10;

/**
 * A loaded child may have unsaved changes while another open transaction owns it. Fields are plain properties, so
 * Storm cannot see who made them. Writing them might store work that is rolled back, and skipping them might lose ours.
 */
export async function settleContestedChildren(root: Transaction, models: readonly Entity[]): Promise<void> {
  for (let look = 0; ; look++) {
    const contested = graphOf(models, true)
      .slice(models.length)
      .filter((child) => isContested(child) && hasChanges(child) && !claimOn(child));
    const [first] = contested;
    if (!first) return;
    // A program that saves a model which the transaction has not read works with the instances that it holds.
    if (!models.every((model) => stateOf(model).ownership.isReadBy(root)))
      return contested.forEach((child) => stateOf(child).ownership.endExclusiveUse());
    if (look === LOOKS) throw conflict(first);
    // Most often the other transaction is about to save them.
    await sleep(LOOK_EVERY_MS);
  }
}

function conflict(child: Entity): TransactionError {
  const { name } = stateOf(child).type;
  return new TransactionError(
    `A loaded ${name} has unsaved changes while another open transaction in this scope is working on it, so its owner was not saved. Call the owner's getter in this transaction first, or run it with retries.`,
    { model: name, retryable: true },
  );
}
