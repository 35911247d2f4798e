import { expect } from 'chai';
import { scope, StaleModelError, transaction } from 'storm-orm';
import { countQueries, fixture } from 'storm-orm/testing';
import { Account, BankAccount, BankCard, BankClient, BankLoan, Sheet } from '../generated/index.js';
import { onEveryEngine, onServers } from '../support/engines.js';
import { failure, gate, noScope, onConnection, pluck, range } from '../support/helpers.js';
import { first, KINDS, take } from './bank.js';

// A transaction works only with what it has read itself. Every balance starts at 100.

const FINDERS = {
  find: () => BankAccount.find(1),
  findFirstBy: () => BankAccount.findFirstBy({ id: 1 }),
  findAllBy: async () => (await BankAccount.findAllBy({ id: 1 }))[0],
};

const serializable = (work) => transaction(work, { isolation: 'serializable' });
const savepoint = (work) => transaction(() => transaction(work));
const inHook = (work) => {
  Account.hooks.afterSave = work;
  return Account.create({ login: 'ada', password: 'long enough' });
};
const stored = (model) => scope(() => model.constructor.find(model.id));

async function openAccounts(count) {
  const clients = range(count, (n) => `00000000-0000-4000-8000-${String(n).padStart(12, '0')}`);
  await BankClient.insertAll(clients.map((id) => ({ id })));
  await BankAccount.insertAll(range(count, () => ({})));
  await BankLoan.insertAll(range(count, (accountId) => ({ accountId })));
  await BankCard.insertAll(
    range(count, (n) => ({ accountId: n, clientId: clients[n - 1], payerType: 'BankAccount', payerId: n })),
  );
}

onEveryEngine('A transaction, after another client has written', (engine) => {
  // A connection of its own, where there can be one, so that Storm hears nothing of the write.
  const elsewhere = (work) => (engine.sql ? onConnection({ url: engine.url }, work) : scope(work));
  const deposit = (model) => elsewhere(() => model.constructor.updateBy({ id: model.id }, { balance: 150 }));

  beforeEach(() => openAccounts(2));

  for (const { kind, Owner, name, getter } of KINDS) {
    const include = { [name]: true };
    const get = async (owner) => first(await owner[getter]());
    const load = async (owner) => first((await owner.load(include))[name]);
    const find = async () => first((await Owner.find(1, { include }))[name]);

    for (const [how, reach, around, within] of [
      ['through its getter', get, scope, serializable],
      ['through load', load, scope, transaction],
      ['through include', find, scope, transaction],
      ['through its getter, with no scope', get, noScope, transaction],
      ['through load, with no scope', load, noScope, transaction],
      ['through its getter, in a savepoint', get, scope, savepoint],
      ["through its getter, in a save's hook", get, scope, inHook],
    ]) {
      it(`reads ${kind} again ${how}`, () =>
        around(async () => {
          const owner = await Owner.find(1);
          const held = await reach(owner);
          await deposit(held);
          await within(async () => take(await reach(owner), 10));
          expect((await stored(held)).balance).to.equal(140);
        }));
    }

    for (const [where, around] of [
      ['in a scope', scope],
      ['with no scope', noScope],
    ]) {
      it(`refreshes the instance that ${kind} holds, and keeps its pending change, ${where}`, () =>
        around(async () => {
          const owner = await Owner.find(1);
          const held = (await get(owner)).setName('pending');
          await deposit(held);
          expect(await transaction(() => get(owner))).to.equal(held);
          expect([held.balance, held.getChanges()]).to.eql([150, { name: { from: '', to: 'pending' } }]);
        }));

      it(`refuses ${kind} whose pending field has changed, and then gives the row, ${where}`, () =>
        around(async () => {
          const owner = await Owner.find(1);
          await deposit((await get(owner)).setBalance(90));
          await failure(() => transaction(() => get(owner)), StaleModelError);
          expect((await transaction(() => get(owner))).balance).to.equal(150);
        }));
    }
  }

  for (const [finder, find] of Object.entries(FINDERS)) {
    for (const [where, within] of [
      ['', serializable],
      [', in a savepoint', savepoint],
      [", in a save's hook", inHook],
    ]) {
      it(`refreshes a model with a pending change to another field through ${finder}${where}`, () =>
        scope(async () => {
          const held = (await find()).setName('pending');
          await deposit(held);
          await within(async () => take(await find(), 10));
          expect(await stored(held)).to.include({ name: 'pending', balance: 140 });
        }));
    }

    it(`refuses through ${finder} a model whose pending field has changed, and then gives the row`, () =>
      scope(async () => {
        await deposit((await find()).setBalance(90));
        await transaction(async () => {
          await failure(find, StaleModelError);
          expect((await find()).balance).to.equal(150);
        });
      }));
  }

  for (const [what, link] of [
    ['the parent of a new model', (account) => new BankCard({ account })],
    ['the parent that a model was created with', (account) => BankCard.create({ account })],
    ['a parent that was assigned', async (account) => (await BankCard.find(2)).setAccount(account)],
  ]) {
    for (const [where, around] of [
      ['in a scope', scope],
      ['with no scope', noScope],
    ]) {
      it(`reads ${what} again, ${where}`, () =>
        around(async () => {
          const account = await BankAccount.find(1);
          const card = await link(account);
          await deposit(account);
          await transaction(async () => take(await card.getAccount(), 10));
          expect((await stored(account)).balance).to.equal(140);
        }));
    }
  }

  for (const [what, write, ids] of [
    ['was made', () => BankCard.create({ accountId: 1 }), [1, 3]],
    ['has moved in', () => BankCard.updateBy({ id: 2 }, { accountId: 1 }), [1, 2]],
    ['has moved out', () => BankCard.updateBy({ id: 1 }, { accountId: 2 }), []],
    ['was deleted', () => BankCard.deleteBy({ id: 1 }), []],
  ]) {
    it(`lists and counts the children again when one ${what}`, () =>
      scope(async () => {
        const account = await BankAccount.find(1);
        const look = async () => [
          await account.numberOfCards(),
          await account.hasCards(),
          await pluck(account.getCards()),
        ];
        await look();
        await elsewhere(write);
        expect(await transaction(look)).to.eql([ids.length, ids.length > 0, ids]);
      }));
  }

  it('finds the hasOne child that has replaced a soft-deleted one', () =>
    scope(async () => {
      const account = await BankAccount.find(1, { include: { loan: true } });
      await elsewhere(async () => (await BankAccount.find(1)).setLoan(new BankLoan()).saveOrThrow());
      expect((await transaction(() => account.getLoan())).id).to.equal(3);
    }));

  it('finds a hasOne child where there was none', () =>
    scope(async () => {
      await BankLoan.deleteBy({ id: 1 });
      const account = await BankAccount.find(1, { include: { loan: true } });
      await elsewhere(async () => (await BankLoan.find(1, { withDeleted: true })).restore());
      expect(await transaction(() => account.getLoan())).to.include({ id: 1, deletedAt: null });
    }));

  it('finds neither a parent nor its children once a soft delete has hidden them', () =>
    scope(async () => {
      await fixture(Sheet);
      const { folder } = await Sheet.find(1, { include: { folder: { sheets: true } } });
      const [sheet] = folder.sheets;
      await elsewhere(() => folder.constructor.deleteBy({ id: 1 }));
      expect(
        await transaction(async () => [await sheet.getFolder(), await pluck(folder.getSheets())]),
      ).to.eql([null, []]);
    }));

  it('follows the key that it has read, when the model has moved', () =>
    scope(async () => {
      await BankCard.find(1, { include: { account: true } });
      await elsewhere(() => BankCard.updateBy({ id: 1 }, { accountId: 2 }));
      expect((await transaction(async () => (await BankCard.find(1)).getAccount())).id).to.equal(2);
    }));

  it('deletes with an owner the children that it had not loaded', () =>
    scope(async () => {
      const account = await BankAccount.find(1, { include: { cards: true } });
      await elsewhere(() => BankCard.create({ accountId: 1 }));
      await transaction(() => account.delete());
      expect(await pluck(BankCard.findAll())).to.eql([2]);
    }));

  for (const [where, around] of [
    ['in a scope', scope],
    ['with no scope', noScope],
  ]) {
    it(`lets the owner save the pending change of a child that was read again, ${where}`, () =>
      around(async () => {
        const account = await BankAccount.find(1);
        const card = (await account.getCards())[0].setName('pending');
        await deposit(card);
        await transaction(async () => {
          (await account.getCards())[0].balance -= 10;
          await account.saveOrThrow();
        });
        expect(await stored(card)).to.include({ name: 'pending', balance: 140 });
      }));

    it(`keeps a pending add and a pending remove when it lists the children again, ${where}`, () =>
      around(async () => {
        const account = await BankAccount.find(1, { include: { cards: true } });
        account.removeCard(account.cards[0]).addCard(new BankCard({ name: 'added' }));
        await elsewhere(() => BankCard.create({ accountId: 1, name: 'theirs' }));
        await transaction(async () => {
          expect(await pluck(account.getCards(), 'name')).to.eql(['theirs', 'added']);
          await account.saveOrThrow();
        });
        expect(await pluck(BankCard.findAllBy({ accountId: 1 }), 'name')).to.eql(['theirs', 'added']);
      }));

    it(`keeps the properties of a nested include when a getter reads again, ${where}`, () =>
      around(async () => {
        const account = await BankAccount.find(1, { include: { cards: { client: true } } });
        const [{ id }] = await BankClient.findAll();
        await deposit(account.cards[0]);
        await transaction(() => account.getCards());
        expect([account.cards[0].balance, account.cards[0].client.id]).to.eql([150, id]);
      }));

    it(`reads every level of a nested load again, ${where}`, () =>
      around(async () => {
        const include = { cards: { client: true } };
        const account = await BankAccount.find(1, { include });
        await deposit(account.cards[0].client);
        await transaction(async () => take((await account.load(include)).cards[0].client, 10));
        expect((await stored(account.cards[0].client)).balance).to.equal(140);
      }));
  }
});

onEveryEngine('Reading again in a transaction', () => {
  beforeEach(() => openAccounts(20));

  for (const { kind, Owner, getter } of [
    ...KINDS,
    { kind: 'a count', Owner: BankAccount, getter: 'numberOfCards' },
  ]) {
    for (const [where, around] of [
      ['in a scope', scope],
      ['with no scope', noScope],
    ]) {
      it(`takes one batch for ${kind} of 20 owners, and happens once, ${where}`, () =>
        around(async () => {
          const owners = await Owner.findAll();
          const loop = () =>
            countQueries(async () => {
              for (const owner of owners) await owner[getter]();
            });
          const batch = await loop();
          expect(batch).to.be.within(1, 2);
          expect(await transaction(async () => [await loop(), await loop(), await transaction(loop)])).to.eql(
            [batch, 0, 0],
          );
        }));
    }
  }

  it('takes one query for each level of a nested loop', () =>
    scope(async () => {
      await BankAccount.findAll({ include: { cards: { client: true } } });
      const loop = async () => {
        for (const account of await BankAccount.findAll()) {
          for (const card of await account.getCards()) await card.getClient();
        }
      };
      expect(await transaction(async () => [await countQueries(loop), await countQueries(loop)])).to.eql([
        3, 1,
      ]);
    }));

  it('takes one query for each association of a load, and happens once', () =>
    scope(async () => {
      const include = { loan: true, cards: { client: true } };
      const accounts = await BankAccount.findAll({ include });
      const load = () => countQueries(() => accounts.load(include));
      expect(await transaction(async () => [await load(), await load()])).to.eql([3, 0]);
    }));

  it('takes one query for the finds of one tick, and happens once', () =>
    scope(async () => {
      const find = () => countQueries(() => Promise.all(range(20, (id) => BankAccount.find(id))));
      await find();
      expect(await transaction(async () => [await find(), await find()])).to.eql([1, 0]);
    }));
});

// Elsewhere transactions run one at a time.
onServers('Two open transactions that share an owner', () => {
  beforeEach(() => openAccounts(1));

  for (const { kind, Owner, getter } of KINDS) {
    for (const [where, around] of [
      ['in a scope', scope],
      ['with no scope', noScope],
    ]) {
      it(`each get an instance of their own from ${kind}, and keep it, ${where}`, () =>
        around(async () => {
          const owner = await Owner.find(1);
          const get = async () => first(await owner[getter]());
          await get();
          const [changed, seen] = [gate(), gate()];
          const [[mine, again], [theirs, balance]] = await Promise.all([
            transaction(async () => {
              const model = (await get()).setBalance(70);
              changed.open();
              await seen.opened;
              return [model, await get()];
            }).finally(changed.open),
            changed.opened
              .then(() => transaction(() => get().then((model) => [model, model.balance])))
              .finally(seen.open),
          ]);
          expect([balance, theirs === mine, again === mine]).to.eql([100, false, true]);
        }));
    }
  }
});
