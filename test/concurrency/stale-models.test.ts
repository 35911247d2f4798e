import { AsyncResource } from 'node:async_hooks';
import { expect } from 'chai';
import { scope, StaleModelError, transaction } from 'storm-orm';
import { fixture } from 'storm-orm/testing';
import { Folder, Purse, Wallet } from '../generated/index.js';
import { onEveryEngine, onServers } from '../support/engines.js';
import { failure, range } from '../support/helpers.js';

/** Runs the work until it is not stale, and returns how often. It gives up where a program would hang. */
async function attemptsOf(work, most = 5) {
  for (let attempt = 1; attempt <= most; attempt++) {
    try {
      await work();
      return attempt;
    } catch (error) {
      if (!(error instanceof StaleModelError)) throw error;
    }
  }
  return Infinity;
}

const take = (purse) => purse.setBalance(purse.balance - 10).saveOrThrow();
const elsewhere = (Model, attributes) =>
  scope(async () => (await Model.find(1)).updateAttributes(attributes).saveOrThrow());
const deposit = () => elsewhere(Purse, { balance: 150 });
const balance = async () => (await scope(() => Purse.find(1))).balance;

onEveryEngine('A loop that tries again after a StaleModelError', () => {
  beforeEach(() => fixture(Folder, { size: 100, purses: [{ balance: 100 }] }));

  for (const [way, reach] of [
    ['find', () => Purse.find(1)],
    ['findFirstBy', () => Purse.findFirstBy({ id: 1 })],
    ['findAll', async () => (await Purse.findAll())[0]],
    ['a getter', async (folder) => (await folder.getPurses())[0]],
    ['load', async (folder) => (await folder.load({ purses: true })).purses[0]],
    ['include', async () => (await Folder.find(1, { include: { purses: true } })).purses[0]],
  ]) {
    for (const [where, around] of [
      ['in a scope', scope],
      ['with no scope', (work) => work()],
    ]) {
      it(`gets the current row from ${way}, ${where}`, () =>
        around(async () => {
          const folder = await Folder.find(1);
          const stale = await reach(folder);
          await deposit();
          await failure(take(stale), StaleModelError);
          expect([await attemptsOf(async () => take(await reach(folder))), await balance()]).to.eql([1, 140]);
        }));
    }
  }

  it('gets the current parent from a getter', () =>
    scope(async () => {
      const purse = await Purse.find(1, { include: { folder: true } });
      await elsewhere(Folder, { size: 150 });
      const shrink = async () => {
        const folder = await purse.getFolder();
        await folder.setSize(folder.size - 10).saveOrThrow();
      };
      expect([await attemptsOf(shrink), await Folder.sum('size')]).to.eql([2, 140]);
    }));

  it('ends when the child is saved through its owner', () =>
    scope(async () => {
      await Folder.find(1, { include: { purses: true } });
      await deposit();
      const spend = async () => {
        const folder = await Folder.find(1);
        (await folder.getPurses())[0].balance -= 10;
        await folder.saveOrThrow();
      };
      expect([await attemptsOf(spend), await balance()]).to.eql([2, 140]);
    }));

  it('ends when only the save is in a transaction', () =>
    scope(async () => {
      await Purse.find(1);
      await deposit();
      const spend = () => Purse.find(1).then((purse) => transaction(() => take(purse)));
      expect([await attemptsOf(spend), await balance()]).to.eql([2, 140]);
    }));

  for (const [what, Model] of [
    ['deletes', Purse],
    ['soft-deletes', Folder],
  ]) {
    it(`ends when it ${what}`, () =>
      scope(async () => {
        await Model.find(1);
        await elsewhere(Model, { name: 'renamed' });
        const remove = async () => (await Model.find(1)).delete();
        expect([await attemptsOf(remove), await Model.count()]).to.eql([2, 0]);
      }));
  }

  it('finds nothing when the row has been deleted', () =>
    scope(async () => {
      const wallet = await Wallet.create({});
      await scope(async () => (await Wallet.find(1)).delete());
      await failure(take(wallet), StaleModelError);
      expect(await Wallet.find(1)).to.equal(null);
    }));

  it('ends when a lock has refused a pending change', () =>
    scope(async () => {
      (await Wallet.create({})).balance = 1;
      await elsewhere(Wallet, { balance: 150 });
      const spend = () => transaction(async () => take(await Wallet.find(1, { lock: 'update' })));
      expect([await attemptsOf(spend), await Wallet.sum('balance')]).to.eql([2, 140]);
    }));

  it('counts each change once when four requests run it at once', async () => {
    const spend = async () => take(await Purse.find(1));
    const attempts = await Promise.all(range(4, () => scope(() => attemptsOf(spend))));
    expect([Math.max(...attempts) <= 4, await balance()]).to.eql([true, 60]);
  });
});

// Elsewhere nobody writes while a transaction is open.
onServers('A loop that tries again after a StaleModelError, under repeatable read', () => {
  it('ends with a conflict that retries cure, since its snapshot never changes', async () => {
    await fixture(Purse, { balance: 100 });
    const deposits = [AsyncResource.bind(deposit)];
    const work = async () => {
      await Purse.count();
      await deposits.pop()?.();
      return attemptsOf(async () => take(await Purse.find(1)));
    };
    expect([await transaction(work, { isolation: 'repeatable read', retries: 1 }), await balance()]).to.eql([
      1, 140,
    ]);
  });
});
