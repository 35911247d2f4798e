import { currentContext } from '../context/context.js';
import { TransactionError } from '../errors/errors.js';
import { claimOn, type Claim } from '../records/claim.js';
import { isNew, stateOf, type Entity } from '../records/entity.js';
import { readRowsOf } from './stored-rows.js';

const LONGEST_WAIT_MS = 30_000;
/** After this, a transaction that may hold locks waits in the database, which can see a deadlock. */
const WAIT_IN_MEMORY_MS = 250;

/** Takes all the models or none, so that two saves never each hold what the other wants. */
export async function claimAll(claim: Claim, models: () => readonly Entity[]): Promise<void> {
  const askedFor = new Set<Entity>();
  for (;;) {
    const wanted = models();
    const busy = wanted.find((model) => rivalClaim(claim, model));
    const uncommitted = wanted.filter((model) => !askedFor.has(model) && showsAnothersWrite(claim, model));
    if (busy) await waitFor(claim, busy);
    else if (uncommitted.length === 0) return wanted.forEach((model) => claim.take(model));
    else {
      // Until that write is committed or rolled back, nobody knows what is left to save.
      for (const model of uncommitted) askedFor.add(model);
      await readRowsOf(currentContext(), uncommitted, 'no key update');
    }
  }
}

/** Whether the instance has values that another open transaction has written. */
export function showsAnothersWrite({ transaction }: Pick<Claim, 'transaction'>, model: Entity): boolean {
  const writer = stateOf(model).ownershipIfAny?.writer;
  return writer !== undefined && writer !== transaction?.root && !isNew(model);
}

/** The claim that this one must wait for. What runs inside a save, such as a hook that saves its own model, need not. */
function rivalClaim(claim: Claim, model: Entity): Claim | undefined {
  const [other, { transaction }] = [claimOn(model), claim];
  if (!other || other === claim) return undefined;
  if (other.hasOwnTransaction && other.transaction && transaction?.isWithin(other.transaction))
    return undefined;
  // Our transaction has the row's lock, so a save from outside it is waiting for us.
  const root = transaction?.root;
  return root && stateOf(model).ownership.lockHolder === root && other.transaction?.root !== root
    ? undefined
    : other;
}

async function waitFor(claim: Claim, model: Entity): Promise<void> {
  const [rival, { transaction }] = [rivalClaim(claim, model), claim];
  if (!rival) return;
  if (transaction?.hasBegun && rival.transaction?.root !== transaction.root && !isNew(model)) {
    if (await rival.releasedWithin(WAIT_IN_MEMORY_MS)) return;
    if (!isNew(model)) await readRowsOf(currentContext(), [model], 'no key update');
    if (rivalClaim(claim, model) !== rival) return;
  }
  if (await rival.releasedWithin(LONGEST_WAIT_MS)) return;
  const { name } = stateOf(model).type;
  throw new TransactionError(
    `${name}: waited ${LONGEST_WAIT_MS} ms for another save or delete of this instance, which may be waiting for a row that this one has locked. Run them in one transaction(), or give each its own instance.`,
    { model: name },
  );
}
