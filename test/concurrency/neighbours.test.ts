import { expect } from 'chai';
import { scope, transaction, TransactionError } from 'storm-orm';
import { Author, Biography, Book, Tag, Wallet } from '../generated/index.js';
import { onEngines, onServers } from '../support/engines.js';
import { Abort, failure, gate, pluck } from '../support/helpers.js';

// Work that runs beside an open transaction. Only the servers have two at once.

/** Runs `work` while another transaction, which has done `before`, is open. That one then ends with `after`. */
async function whileOpen(before, work, after = () => {}) {
  const [ready, done] = [gate(), gate()];
  const other = transaction(async () => {
    await before();
    ready.open();
    await done.opened;
    await after();
  });
  await ready.opened;
  try {
    await work();
  } finally {
    done.open();
    await other.catch((error) => error instanceof Abort || Promise.reject(error));
  }
}

async function library() {
  await Author.insertAll([{ name: 'Ada' }, { name: 'Bob' }]);
  await Book.insertAll([{ title: 'one', authorId: 1 }]);
}
const books = async () =>
  (await scope(() => Book.findAll())).map(({ title, authorId }) => `${title} ${authorId}`);

onServers('Beside a transaction of its scope that has only read a child', () => {
  beforeEach(library);

  for (const [what, work, expected] of [
    ['adds it', ({ bob, book }) => bob.addBook(book).saveOrThrow(), ['one 2']],
    ['removes it', ({ ada, book }) => ada.removeBook(book).saveOrThrow(), []],
    ['sets no children', ({ ada }) => ada.setBooks([]).saveOrThrow(), []],
    [
      'changes it through a property',
      ({ ada }) => (ada.books[0].setTitle('new'), ada.saveOrThrow()),
      ['new 1'],
    ],
    [
      'changes it through a variable',
      ({ ada, book }) => (book.setTitle('new'), ada.saveOrThrow()),
      ['new 1'],
    ],
  ]) {
    it(`another transaction ${what}, and the owner's save writes that`, () =>
      scope(async () => {
        const [ada, bob] = await Author.findAll({ include: { books: true } });
        const [book] = ada.books;
        await whileOpen(
          () => Book.findAll(),
          () => transaction(() => work({ ada, bob, book })),
        );
        expect(await books()).to.eql(expected);
      }));
  }

  it('a retry keeps a change that was made before it', () =>
    scope(async () => {
      const book = (await Book.find(1)).setTitle('new');
      const conflicts = [new TransactionError('A conflict.', { retryable: true })];
      const work = () =>
        book.saveOrThrow().then(() => conflicts.length > 0 && Promise.reject(conflicts.pop()));
      await whileOpen(
        () => Book.findAll(),
        () => transaction(work, { retries: 1 }),
      );
      expect(await books()).to.eql(['new 1']);
    }));

  it('a child that is added and saved stays in the list', () =>
    scope(async () => {
      const ada = await Author.find(1, { include: { books: true } });
      await whileOpen(
        () => ada.getBooks(),
        () => ada.addBook(new Book({ title: 'two' })).saveOrThrow(),
        async () => expect(await pluck(ada.getBooks(), 'title')).to.eql(['one']),
      );
      expect(await pluck(ada.getBooks(), 'title')).to.eql(['one', 'two']);
    }));
});

onServers('Beside a transaction of its scope that has changed a child', () => {
  it("another's save of the owner is refused as a conflict, and never stores that change", () =>
    scope(async () => {
      await library();
      await Author.find(1, { include: { books: true } });
      const rename = async () => (await Author.find(1)).setName('Ada L.').saveOrThrow();
      await whileOpen(
        async () => (await Book.find(1)).setTitle('declined'),
        async () =>
          expect(await failure(transaction(rename), TransactionError, 'getter')).to.include({
            retryable: true,
          }),
        () => Promise.reject(new Abort()),
      );
      await transaction(rename);
      expect([await books(), await pluck(Author.findAll(), 'name')]).to.eql([['one 1'], ['Ada L.', 'Bob']]);
    }));
});

// MariaDB does not abort a transaction for a failed statement, and has no lock that spares a foreign key's check.
onEngines(
  (engine) => engine.name === 'postgres',
  "Another request's work",
  () => {
    beforeEach(library);

    it('does not fail a write when its own set cannot read its rows', async () => {
      await Tag.create({ name: 'taken' });
      const [edited, written] = [gate(), gate()];
      const failing = transaction(async () => {
        const ada = await Author.find(1);
        await Tag.insertAll([{ name: 'taken' }]).catch(() => {});
        ada.setBooks([]);
        edited.open();
        await written.opened;
      });
      await edited.opened;
      await Promise.all([Wallet.create({}), Book.create({ title: 'two', authorId: 2 })]).finally(
        written.open,
      );
      await failure(failing, TransactionError);
      expect(await books()).to.eql(['one 1', 'two 2']);
    });

    it("may insert an owner's children while its hasOne is set", async () => {
      const gates = [gate(), gate()];
      const work = async (n) => {
        await Book.create({ title: 'new', authorId: 1 + n });
        gates[n].open();
        await gates[1 - n].opened;
        await (await Author.find(2 - n)).setBiography(new Biography()).saveOrThrow();
      };
      await Promise.all([0, 1].map((n) => transaction(() => work(n))));
      expect(await Biography.count()).to.equal(2);
    });
  },
);
