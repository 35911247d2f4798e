import { expect } from 'chai';
import { scope, transaction } from 'storm-orm';
import { fixture } from 'storm-orm/testing';
import { BankAccount, BankCard, BankClient, BankLoan, Folder } from '../generated/index.js';
import { onEveryEngine } from '../support/engines.js';
import { aborted, PLACES, pluck } from '../support/helpers.js';
import { first, KINDS, take } from './bank.js';

// What a rollback leaves pending shows only on the instances that the program holds. Every balance starts at 100.

onEveryEngine('After a rollback', () => {
  beforeEach(async () => {
    const { id: clientId } = await BankClient.create({});
    await BankAccount.insertAll([{}, {}]);
    await BankLoan.insertAll([{ accountId: 1 }]);
    await BankCard.insertAll([{ accountId: 1, clientId, payerType: 'BankAccount', payerId: 1 }]);
  });

  for (const { kind, Owner, name, getter } of KINDS) {
    const include = { [name]: true };
    const get = async (owner) => first(await owner[getter]());
    const load = async (owner) => first((await owner.load(include))[name]);
    const find = async () => first((await Owner.find(1, { include }))[name]);

    for (const [how, reach, around] of [
      ...PLACES.map(([where, run]) => [`through its getter, ${where}`, get, run]),
      ['through load', load, scope],
      ['through include', find, scope],
    ]) {
      it(`the next transaction reads ${kind} without the change, ${how}`, async () => {
        await around(async () => {
          const owner = await Owner.find(1);
          await reach(owner);
          await aborted(async () => take(await reach(owner), 20));
          await transaction(async () => take(await reach(owner), 4));
        });
        expect((await find()).balance).to.equal(96);
      });
    }

    for (const [what, change] of [
      ['a saved change', (model) => take(model, 20)],
      ['a change that was never saved', (model) => model.setBalance(80)],
    ]) {
      it(`neither ${kind} nor a finder shows ${what} outside a transaction`, () =>
        scope(async () => {
          const owner = await Owner.find(1);
          const { id, constructor: Model } = await get(owner);
          await aborted(async () => change(await get(owner)));
          const seen = [
            await get(owner),
            await Model.find(id),
            await Model.findFirstBy({ id }),
            await find(),
          ];
          expect(await pluck(seen, 'balance')).to.eql([100, 100, 100, 100]);
        }));
    }
  }

  for (const [where, around] of PLACES) {
    it(`saving again a model that the program holds writes its change, ${where}`, async () => {
      await around(async () => {
        const account = await BankAccount.find(1);
        const [card] = await account.getCards();
        await aborted(() => take(card, 20));
        expect([card.balance, (await account.getCards())[0].balance]).to.eql([80, 100]);
        await card.saveOrThrow();
      });
      expect((await BankCard.find(1)).balance).to.equal(80);
    });

    it(`saving again an owner writes the children that it had added and removed, ${where}`, async () => {
      await around(async () => {
        const account = await BankAccount.find(1, { include: { cards: true } });
        account.removeCard(account.cards[0]).addCard(new BankCard({ name: 'added' }));
        await aborted(() => account.saveOrThrow());
        await account.saveOrThrow();
      });
      expect(await pluck(BankCard.findAll(), 'name')).to.eql(['added']);
    });

    for (const [kind, Child, getter] of [
      ['hasMany', BankCard, 'getCards'],
      ['hasOne', BankLoan, 'getLoan'],
    ]) {
      it(`saving again the owner through which a ${kind} child was saved writes it, ${where}`, async () => {
        await around(async () => {
          const account = await BankAccount.find(1);
          await aborted(async () => {
            first(await account[getter]()).balance -= 20;
            await account.saveOrThrow();
          });
          await account.saveOrThrow();
        });
        expect((await Child.find(1)).balance).to.equal(80);
      });

      it(`an owner that took no part does not write the change of its ${kind} child, ${where}`, async () => {
        await around(async () => {
          const account = await BankAccount.find(1);
          const child = first(await account[getter]());
          await aborted(() => take(child, 20));
          await account.setName('renamed').saveOrThrow();
        });
        expect([(await Child.find(1)).balance, (await BankAccount.find(1)).name]).to.eql([100, 'renamed']);
      });
    }
  }

  const look = async (account) => ({
    balance: account.balance,
    count: await account.numberOfCards(),
    cards: (await account.getCards()).map((card) => [
      card.id,
      card.accountId,
      card.balance,
      card.isDeleted(),
    ]),
    clients: (await account.getClients()).length,
    loan: (await account.getLoan())?.toJSON(),
  });
  const onAccount = (edit) => async () => edit(await BankAccount.find(1));
  const onCard = (edit) => async () => edit(await BankCard.find(1));
  const CHILD_WRITES = [
    ['a child that was created', () => BankCard.create({ accountId: 1 })],
    ['a child that was created with its owner', onAccount((account) => BankCard.create({ account }))],
    ['a child that was moved', onCard(async (card) => card.setAccount(await BankAccount.find(2)).save())],
    ['a child that was deleted', onCard((card) => card.delete())],
    ['a child that was soft-deleted', async () => (await BankLoan.find(1)).delete()],
    ['an increment', onCard((card) => card.increment('balance', 5))],
    ['an insertAll', () => BankCard.insertAll([{ accountId: 1 }])],
    ['an updateBy', () => BankCard.updateBy({ id: 1 }, { balance: 5 })],
    ['an upsert', () => BankCard.upsert({ id: 1, accountId: 1, balance: 5 })],
    ['a deleteBy', () => BankCard.deleteBy({ id: 1 }, { hooks: false })],
  ];
  const OWNER_WRITES = [
    ['an add', onAccount((account) => account.addCard(new BankCard()).save())],
    ['a set', onAccount((account) => account.setCards([]).save())],
    ['a set through an association', onAccount((account) => account.setClients([]).save())],
    ['the replacement of a hasOne child', onAccount((account) => account.setLoan(new BankLoan()).save())],
    ['a cascade', onAccount((account) => account.delete())],
  ];

  for (const [where, around] of [PLACES[0], PLACES[2]]) {
    for (const [what, write] of [...CHILD_WRITES, ...OWNER_WRITES]) {
      it(`a model that is found neither shows nor saves ${what}, ${where}`, async () => {
        const find = onAccount(look);
        const before = await find();
        await around(async () => {
          await find();
          await aborted(() => write().then(() => BankAccount.findAll({ include: { cards: true } })));
          expect(await find()).to.eql(before);
          await (await BankAccount.find(1)).saveOrThrow();
        });
        expect(await find()).to.eql(before);
      });
    }
  }

  for (const [what, write] of CHILD_WRITES) {
    it(`the getters of an owner from before it do not show ${what}`, () =>
      scope(async () => {
        const account = await BankAccount.find(1);
        const before = await look(account);
        await aborted(() => write().then(() => look(account)));
        expect([await look(account), await transaction(() => look(account))]).to.eql([before, before]);
      }));
  }

  it('the members of a soft-deleted owner are back', () =>
    scope(async () => {
      await fixture(Folder, { sheets: [{}, {}] });
      await Folder.find(1, { include: { sheets: true } });
      await aborted(async () => (await Folder.find(1)).delete());
      const folder = await Folder.find(1);
      expect(await pluck([folder, ...(await folder.getSheets())], 'deletedAt')).to.eql([null, null, null]);
    }));

  it('of a savepoint, the work around it keeps what it had saved', async () => {
    await transaction(async () => {
      const account = await BankAccount.find(1);
      const spend = async (amount) => take((await account.getCards())[0], amount);
      await spend(1);
      await aborted(() => spend(20));
      await spend(4);
    });
    expect((await BankCard.find(1)).balance).to.equal(95);
  });

  it('of a transaction, the change of a savepoint that succeeded in it is gone too', () =>
    scope(async () => {
      const account = await BankAccount.find(1, { include: { cards: true } });
      const spend = (amount) => transaction(async () => take((await account.getCards())[0], amount));
      await aborted(() => spend(20));
      await spend(4);
      expect(await BankCard.sum('balance')).to.equal(96);
    }));
});

onEveryEngine('An owner that was saved before its child changed', () => {
  it("does not write the child's rolled-back change", () =>
    scope(async () => {
      const account = await fixture(BankAccount, { cards: [{}] });
      await aborted(async () => {
        const [card] = await account.getCards();
        await account.saveOrThrow();
        await take(card, 20);
      });
      await account.saveOrThrow();
      expect(
        await pluck(
          scope(() => BankCard.findAll()),
          'balance',
        ),
      ).to.eql([100]);
    }));
});
