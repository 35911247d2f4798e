import { expect } from 'chai';
import { scope, transaction } from 'storm-orm';
import { fixture } from 'storm-orm/testing';
import {
  Author,
  BankAccount,
  BankCard,
  BankLoan,
  Book,
  Cat,
  Comment,
  Folder,
  Newsletter,
  NewsletterSubscription,
  Person,
  Sheet,
  User,
} from '../generated/index.js';
import { onEveryEngine, onSqlEngines } from '../support/engines.js';
import { Abort, failure, PLACES, pluck } from '../support/helpers.js';

// `set` and `remove` act on the rows that exist when they are called.

/** Card 1 is with account 1, and card 2 with account 2. */
async function openAccounts() {
  await BankAccount.insertAll([{}, {}]);
  await BankCard.insertAll([{ accountId: 1 }, { accountId: 2 }]);
}

const cardsOfFirst = () => pluck(scope(() => BankCard.findAllBy({ accountId: 1 })));

/** Declares the tests for rows that each of these writes brings to account 1. */
function sparesLaterRows(writes) {
  for (const [what, write, id] of writes) {
    for (const [where, around, include] of [
      ...PLACES.map((place) => [...place, {}]),
      ['with the children loaded', scope, { cards: true }],
    ]) {
      it(`spares a row ${what}, ${where}`, async () => {
        await around(async () => {
          const account = (await BankAccount.find(1, { include })).setCards([]);
          await write(account);
          await account.saveOrThrow();
        });
        expect(await cardsOfFirst()).to.eql([id]);
      });
    }
  }
}

onSqlEngines('Setting the children before a write in SQL', (engine) => {
  beforeEach(openAccounts);

  sparesLaterRows([
    [
      'that a query inserts',
      () => engine.database.query('insert into bank_cards (account_id) values (1)'),
      3,
    ],
    ['that insertRow inserts', () => engine.database.insertRow('bank_cards', { account_id: 1 }), 3],
    [
      'that Kysely moves',
      () => engine.database.kysely.updateTable('bank_cards').set({ account_id: 1 }).execute(),
      2,
    ],
  ]);
});

onEveryEngine('Setting the children', () => {
  beforeEach(openAccounts);

  sparesLaterRows([
    ['that is created later', () => BankCard.create({ accountId: 1 }), 3],
    ['that is created later with the owner', (account) => BankCard.create({ account }), 3],
    ['that another scope creates', () => scope(() => BankCard.create({ accountId: 1 })), 3],
    ['that a transaction creates', () => transaction(() => BankCard.create({ accountId: 1 })), 3],
    ['that insertAll inserts', () => BankCard.insertAll([{ accountId: 1 }]), 3],
    ['that upsert inserts', () => BankCard.upsert({ id: 7, accountId: 1 }), 7],
    ['that upsert moves', () => BankCard.upsert({ id: 2, accountId: 1 }), 2],
    ['that updateBy moves', () => BankCard.updateBy({ id: 2 }, { accountId: 1 }), 2],
    ['that a save moves', async () => (await BankCard.find(2)).setAccountId(1).saveOrThrow(), 2],
  ]);

  for (const [kind, Owner, setter, Child, attributes] of [
    ['that would lose its key', Person, 'setCats', Cat, { masterId: 1 }],
    ['that would be soft-deleted', Folder, 'setSheets', Sheet, { folderId: 1 }],
    ['with a polymorphic key', Author, 'setComments', Comment, { subjectType: 'Author', subjectId: 1 }],
    ['within the scope of the association', Author, 'setDrafts', Book, { authorId: 1, status: 'draft' }],
    ['that is a link', Newsletter, 'setUsers', NewsletterSubscription, { newsletterId: 1 }],
  ]) {
    for (const [where, around] of PLACES) {
      it(`spares a later row ${kind}, ${where}`, async () => {
        await fixture(Owner);
        await fixture(Child, attributes);
        await around(async () => {
          const owner = (await Owner.find(1))[setter]([]);
          await fixture(Child, attributes);
          await owner.saveOrThrow();
        });
        expect(await pluck(Child.findAllBy(attributes))).to.eql([2]);
      });
    }
  }

  for (const [where, around] of PLACES) {
    it(`removes a row that was made after the load and before the call, ${where}`, async () => {
      await around(async () => {
        const account = await BankAccount.find(1, { include: { cards: true } });
        await scope(() => BankCard.insertAll([{ accountId: 1 }]));
        await account.setCards([]).saveOrThrow();
      });
      expect(await cardsOfFirst()).to.eql([]);
    });

    it(`removes a later row when it is called again, ${where}`, async () => {
      await around(async () => {
        const account = (await BankAccount.find(1)).setCards([]);
        await BankCard.create({ accountId: 1 });
        account.setCards([new BankCard({ name: 'given' })]);
        await BankCard.create({ accountId: 1, name: 'last' });
        await account.saveOrThrow();
      });
      expect(await pluck(BankCard.findAllBy({ accountId: 1 }), 'name')).to.eql(['last', 'given']);
    });

    it(`leaves alone a child that has moved away since, ${where}`, async () => {
      await around(async () => {
        const account = (await BankAccount.find(1)).setCards([]);
        await BankCard.updateBy({ id: 1 }, { accountId: 2 });
        await account.saveOrThrow();
      });
      expect(await pluck(BankCard.findAll(), 'accountId')).to.eql([2, 2]);
    });

    it(`spares a soft-deleted member that is restored later, ${where}`, async () => {
      await fixture(Folder, { sheets: [{}, {}] });
      await Sheet.deleteBy({ id: 2 });
      await around(async () => {
        const folder = (await Folder.find(1)).setSheets([]);
        await (await Sheet.find(2, { withDeleted: true })).restore();
        await folder.saveOrThrow();
      });
      expect(await pluck(Sheet.findAll())).to.eql([2]);
    });

    it(`spares a hasOne child that is created after null was set, ${where}`, async () => {
      await BankLoan.create({ accountId: 1 });
      await around(async () => {
        const account = (await BankAccount.find(1)).setLoan(null);
        await BankLoan.create({ accountId: 1 });
        await account.saveOrThrow();
      });
      expect(await pluck(BankLoan.findAll())).to.eql([2]);
    });
  }

  it('spares a later row when the save is rolled back and run again', () =>
    scope(async () => {
      const account = (await BankAccount.find(1)).setCards([]);
      await BankCard.create({ accountId: 1 });
      await failure(
        transaction(() => account.saveOrThrow().then(() => Promise.reject(new Abort()))),
        Abort,
      );
      await account.saveOrThrow();
      expect(await cardsOfFirst()).to.eql([3]);
    }));
});

onEveryEngine('Removing a child', () => {
  for (const [where, around] of PLACES) {
    it(`spares a row that comes to the owner only later, ${where}`, async () => {
      await openAccounts();
      await around(async () => {
        const account = (await BankAccount.find(1)).removeCard(await BankCard.find(2));
        await BankCard.updateBy({ id: 2 }, { accountId: 1 });
        await account.saveOrThrow();
      });
      expect(await cardsOfFirst()).to.eql([1, 2]);
    });

    it(`spares a link to the same model that is made later, ${where}`, async () => {
      await fixture(NewsletterSubscription, { note: 'earlier' });
      await around(async () => {
        const newsletter = (await Newsletter.find(1)).removeUser(await User.find(1));
        await NewsletterSubscription.create({ newsletterId: 1, userId: 1, note: 'later' });
        await newsletter.saveOrThrow();
      });
      expect(await pluck(NewsletterSubscription.findAll(), 'note')).to.eql(['later']);
    });
  }
});
