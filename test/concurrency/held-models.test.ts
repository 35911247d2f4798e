import { expect } from 'chai';
import { scope, StaleModelError, transaction, ValidationError } from 'storm-orm';
import { fixture } from 'storm-orm/testing';
import { Account, Author, Book, Folder, Payment, Purse } from '../generated/index.js';
import { onEveryEngine, onSqlEngines } from '../support/engines.js';
import { Abort, aborted, failure, gate, noScope, onConnection, pluck, range } from '../support/helpers.js';

// The program holds a model from before a transaction, which reads its row again or gets another instance of it.

const ADA = { login: 'ada', password: 'long enough', balance: 100 };
const stored = (Model) => scope(() => Model.find(1));

onEveryEngine('A held child', () => {
  beforeEach(() => fixture(Author, { books: [{ title: 'one' }] }));

  it("keeps in step with the transaction's own instance of its row", async () => {
    const ada = await Author.find(1);
    (await ada.getBooks())[0].title = 'pending';
    await transaction(async () => {
      const found = await Book.find(1);
      await ada.getBooks();
      await found.setPages(found.pages - 10).saveOrThrow();
      const [got] = await ada.getBooks();
      await got.setPages(got.pages - 5).saveOrThrow();
    });
    expect(await stored(Book)).to.include({ title: 'pending', pages: 85 });
  });

  it('is saved with its owner after transactions have listed other instances', async () => {
    const ada = await Author.find(1);
    const report = () => transaction(() => Book.findAll().then(() => ada.getBooks()));
    await report();
    await report();
    const [book] = await ada.getBooks();
    await report();
    book.title = 'changed';
    await ada.saveOrThrow();
    expect((await stored(Book)).title).to.equal('changed');
  });

  for (const [how, save] of [
    ['its owner', (ada) => ada.saveOrThrow()],
    ['the next finder', async () => (await Book.find(1)).saveOrThrow()],
  ]) {
    it(`has its earlier change saved by ${how} after a rollback, and not the transaction's`, () =>
      scope(async () => {
        const ada = await Author.find(1, { include: { books: true } });
        ada.books[0].title = 'earlier';
        await aborted(async () => (await Book.find(1)).setPages(5).saveOrThrow());
        await save(ada);
        expect(await stored(Book)).to.include({ title: 'earlier', pages: 100 });
      }));
  }

  it('writes, after a rollback, an assigned value that its old row had too', () =>
    scope(async () => {
      const book = await Book.find(1);
      await scope(() => Book.updateBy({ id: 1 }, { pages: 150 }));
      await aborted(async () => (await Book.find(1)).setPages(100).saveOrThrow());
      await book.saveOrThrow();
      expect((await stored(Book)).pages).to.equal(100);
    }));

  for (const [how, read] of [
    ['numberOf', (ada) => ada.numberOfBooks()],
    ['load', (ada) => ada.load('books')],
  ]) {
    it(`keeps what was included beneath it after ${how} in a transaction`, async () => {
      const ada = await Author.find(1, { include: { books: { reviews: true } } });
      await transaction(() => Book.find(1).then(() => read(ada)));
      expect(ada.books[0].reviews).to.have.length(0);
    });
  }
});

onEveryEngine('A held parent', () => {
  it('keeps what was included beneath it after a rollback', () =>
    scope(async () => {
      await fixture(Book);
      const book = await Book.find(1, { include: { author: { comments: true } } });
      await aborted(() => book.author.setName('declined').saveOrThrow());
      expect(await transaction(() => Author.find(1).then(() => book.author.comments))).to.have.length(0);
    }));

  it("is refused for a clash by its own child's getter, and not by a neighbour's", () =>
    scope(async () => {
      await Promise.all([fixture(Book), fixture(Book)]);
      const [first, second] = await Book.findAll({ include: { author: true } });
      second.author.name = 'mine';
      await Author.updateBy({ id: second.authorId }, { name: 'theirs' });
      await transaction(async () => {
        expect(await first.getAuthor()).to.equal(first.author);
        await failure(second.getAuthor(), StaleModelError, 'Author.name');
      });
    }));

  it('keeps the row that a lock has read when a save beside it fails', () =>
    scope(async () => {
      await fixture(Account, ADA);
      await scope(async () => (await Account.find(1)).setBalance(150).saveOrThrow());
      const [inHook, found] = [gate(), gate()];
      Payment.hooks.beforeSave = async (payment) => {
        await payment.getAccount();
        inHook.open();
        await found.opened;
        throw new Abort();
      };
      await transaction(async () => {
        const failing = failure(Payment.create({ accountId: 1, amount: 5 }), Abort);
        await inHook.opened;
        const account = await Account.find(1, { lock: 'update' });
        found.open();
        await failing;
        await account.setBalance(account.balance - 10).saveOrThrow();
      });
      expect((await stored(Account)).balance).to.equal(140);
    }));

  for (const [where, around] of [
    ['in a scope', scope],
    ['with no scope', noScope],
  ]) {
    for (const [how, give] of [
      ['it is given', (account) => ({ account })],
      ['has its key', (account) => ({ accountId: account.id })],
    ]) {
      // With no scope, a key leads to an instance that has nothing to do with the held one.
      if (around === noScope && how === 'has its key') continue;
      it(`sees after a rollback what the hook of a child that ${how} adds, ${where}`, () =>
        around(async () => {
          const account = await fixture(Account, ADA);
          Payment.hooks.afterSave = async (payment) => {
            const parent = await payment.getAccount();
            await parent.setBalance(parent.balance + payment.amount).saveOrThrow();
          };
          await aborted(() => account.setLogin('bob').saveOrThrow());
          await Payment.create({ ...give(account), amount: 5 });
          await account.setBalance(account.balance + 10).saveOrThrow();
          expect(await stored(Account)).to.include({ login: 'bob', balance: 115 });
        }));
    }

    for (const [verb, write] of [
      ['saved', (folder) => folder.setSize(90).save()],
      ['deleted', (folder) => folder.delete()],
    ]) {
      it(`is not ${verb} from an old version that only a hook has refreshed, ${where}`, () =>
        around(async () => {
          await fixture(Purse, { folder: { size: 100 } });
          const purse = await Purse.find(1);
          const folder = await purse.getFolder();
          await scope(async () => (await Folder.find(1)).setSize(600).saveOrThrow());
          Account.hooks.validate = () => purse.getFolder();
          await Account.create(ADA);
          await failure(write(folder), StaleModelError);
          expect((await stored(Folder)).size).to.equal(600);
          expect(await (await Folder.find(1)).setSize(1).save()).to.equal(true);
        }));
    }
  }
});

onSqlEngines('A transaction for each model of a list', (engine) => {
  it('reads the children of few others', async () => {
    await Author.insertAll(range(200, (n) => ({ name: `author ${n}` })));
    const sent = await onConnection({ url: engine.url }, async () => {
      for (const author of (await Author.findAll()).slice(0, 5)) await transaction(() => author.getBooks());
    });
    const asked = sent
      .filter(({ sql }) => sql.includes('books'))
      .map(({ parameters }) => String(parameters).match(/\d+/g).length);
    expect(asked).to.eql([200, 200, 2, 2, 2]);
  });
});

onEveryEngine("An owner's save", () => {
  const pages = () =>
    pluck(
      scope(() => Book.findAll()),
      'pages',
    );
  beforeEach(() => fixture(Author, { books: [{ pages: 1 }, { pages: 2 }] }));

  it('writes, when it is corrected, the children that its failure kept it from', async () => {
    let ada;
    const submit = async () => {
      ada = await Author.find(1);
      (await ada.getBooks())[0].pages = 9;
      await ada.setName(null).saveOrThrow();
    };
    await failure(transaction(submit), ValidationError);
    await ada.setName('Ada').saveOrThrow();
    expect(await pages()).to.eql([9, 2]);
  });

  it('writes a child that a new read has pushed past the limit', async () => {
    const ada = await Author.find(1);
    const [, shortest] = await ada.getLongestBooks();
    await Book.insertAll([{ title: 'long', pages: 500, authorId: 1 }]);
    await transaction(() => ada.getLongestBooks());
    shortest.pages = 0;
    await ada.saveOrThrow();
    expect(await pages()).to.eql([0, 2, 500]);
  });

  it('writes a rolled-back value that is assigned again, which its getter then shows', async () => {
    const ada = await Author.find(1, { include: { books: true } });
    const [book] = ada.books;
    await aborted(() => book.setPages(9).saveOrThrow());
    await transaction(async () => {
      book.pages = 9;
      expect(await pluck(ada.getBooks(), 'pages')).to.eql([9, 2]);
      await ada.saveOrThrow();
    });
    expect(await pages()).to.eql([9, 2]);
  });
});

onEveryEngine('A move that is rolled back and made again', () => {
  it("takes the child from its old parent's list", async () => {
    const [ada, bob] = [await fixture(Author), await fixture(Author)];
    const book = await Book.create({ title: 'one', author: ada });
    await ada.getBooks();
    await aborted(() => bob.addBook(book).saveOrThrow());
    expect(await ada.numberOfBooks()).to.equal(1);
    await transaction(() => bob.addBook(book).saveOrThrow());
    expect(await ada.numberOfBooks()).to.equal(0);
  });
});
