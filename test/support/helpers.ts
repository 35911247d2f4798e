import { expect } from 'chai';
import { connect, scope, transaction } from 'storm-orm';

/** Expects the work to fail with this class of error, and answers the error. */
export async function failure(work, errorClass, message?) {
  let error;
  try {
    await (typeof work === 'function' ? work() : work);
  } catch (thrown) {
    error = thrown;
  }
  if (error && !(error instanceof errorClass)) throw error;
  expect(error, `a ${errorClass.name}`).to.be.instanceOf(errorClass);
  if (message instanceof RegExp) expect(error.message).to.match(message);
  else if (message) expect(error.message).to.include(message);
  return error;
}

/** One field of each model that a finder answers. */
export async function pluck(models, field = 'id') {
  return (await models).map((model) => model[field]);
}

/** A promise that the test opens by hand. */
export function gate() {
  let open;
  const opened = new Promise((resolve) => (open = resolve));
  return { opened, open };
}

export function range(count, make = (n) => n) {
  return Array.from({ length: count }, (_, n) => make(n + 1));
}

/** Runs work on a connection of its own, and answers the statements that it sent. */
export async function onConnection(options, work) {
  const sent = [];
  const database = await connect({ ...options, onQuery: (event) => sent.push(event) });
  try {
    await scope(() => work(database), { database });
  } finally {
    await database.close();
  }
  return sent;
}

/** An error that only tests throw, to roll a transaction back. */
export class Abort extends Error {}

/** Runs work in a transaction, and rolls that back. */
export function aborted(work) {
  return failure(
    transaction(async () => {
      await work();
      throw new Abort();
    }),
    Abort,
  );
}

export const noScope = (work) => work();

/** Where a program may run, each with the function that runs it there. */
export const PLACES = [
  ['in a scope', scope],
  ['with no scope', noScope],
  ['in a transaction', transaction],
];

/** The messages of the warnings that the process emits while the work runs. */
export async function warningsOf(work) {
  const [messages, others] = [[], process.listeners('warning')];
  process.removeAllListeners('warning').on('warning', ({ message }) => messages.push(message));
  try {
    await work();
    await new Promise((resolve) => process.nextTick(resolve));
  } finally {
    process.removeAllListeners('warning');
    for (const listener of others) process.on('warning', listener);
  }
  return messages;
}

/** Runs the work in as many transactions, all open at once, and so on as many connections. */
export function onEveryConnection(count, work) {
  const all = gate();
  let finished = 0;
  const hold = async () => {
    const result = await work().finally(() => ++finished === count && all.open());
    await all.opened;
    return result;
  };
  return Promise.all(range(count, () => transaction(hold)));
}

/** Runs the work while a transaction that has done `hold` is open. */
export async function whileHeld(hold, work) {
  const [held, done] = [gate(), gate()];
  const holding = transaction(() =>
    hold()
      .then(held.open)
      .then(() => done.opened),
  );
  await Promise.race([held.opened, holding]);
  try {
    return await work();
  } finally {
    done.open();
    await holding;
  }
}
