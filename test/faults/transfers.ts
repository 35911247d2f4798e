import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import { ConnectionError, QueryError, transaction, TransactionError } from 'storm-orm';
import { Folder, Purse, Wallet } from '../generated/index.js';
import { onConnection, range } from '../support/helpers.js';

const [WORKERS, PURSES, START] = [20, 100, 100_000];
export const TRANSFERS = 10_000;

export function openPurses(url) {
  return onConnection({ url }, async (database) => {
    await database.createTables([Folder, Purse, Wallet]);
    await Purse.insertAll(range(PURSES, (id) => ({ id, balance: START })));
  });
}

/** Moves the money, and writes a receipt in the same transaction. */
function transfer(name, from, to, amount) {
  return transaction(
    async () => {
      for (const id of [from, to].sort((a, b) => a - b)) {
        const purse = await Purse.findOrThrow(id, { lock: 'update' });
        await purse.setBalance(purse.balance + (id === to ? amount : -amount)).saveOrThrow();
      }
      await Wallet.create({ owner: `${name} ${from} ${to}`, balance: amount });
    },
    { retries: 50 },
  );
}

/** What an outage may cause. Any other error is a fault of Storm's. */
function isOutage(error) {
  return (
    error instanceof ConnectionError ||
    (error instanceof TransactionError && (error.retryable || error.cause instanceof ConnectionError)) ||
    (error instanceof QueryError && error.message.includes('Nothing was written'))
  );
}

/**
 * Makes transfers until `TRANSFERS` are reported done, shared among one pool for each URL. `fault` runs when a third are.
 * It returns the names of those that were reported done, and how many others failed.
 */
export async function transferThrough(urls, fault) {
  const done = [];
  let [begun, running, failed, seed, faulting] = [0, 0, 0, 1, undefined];
  const random = (below) => (seed = (seed * 48_271) % 2_147_483_647) % below;
  async function worker() {
    while (done.length + running < TRANSFERS) {
      const [name, from] = [String(++begun), random(PURSES)];
      running++;
      try {
        await transfer(name, from + 1, ((from + 1 + random(PURSES - 1)) % PURSES) + 1, 1 + random(9));
        if (done.push(name) === Math.floor(TRANSFERS / 3)) faulting = fault();
      } catch (error) {
        if (!isOutage(error)) throw error;
        failed++;
        await sleep(100);
      } finally {
        running--;
      }
    }
  }
  await Promise.all(
    urls.map((url) => onConnection({ url }, () => Promise.all(range(WORKERS / urls.length, worker)))),
  );
  await faulting;
  return { done, failed };
}

/** Every transfer that was reported done has its receipt, once, and each balance is what the receipts make it. */
export function expectBooksToBalance(url, done) {
  return onConnection({ url }, async () => {
    const expected = range(PURSES, () => START);
    const names = [];
    for (const { owner, balance: amount } of await Wallet.findAll()) {
      const [name, from, to] = owner.split(' ');
      names.push(name);
      expected[from - 1] -= amount;
      expected[to - 1] += amount;
    }
    const found = new Set(names);
    expect([done.length, found.size]).to.eql([TRANSFERS, names.length]);
    expect(done.filter((name) => !found.has(name))).to.eql([]);
    expect((await Purse.findAll()).collect('balance')).to.eql(expected);
    expect(await Purse.sum('balance')).to.equal(PURSES * START);
  });
}
