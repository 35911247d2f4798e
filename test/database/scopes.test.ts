import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import { sql } from 'kysely';
import { scope, transaction, TransactionError } from 'storm-orm';
import { countQueries, fixture } from 'storm-orm/testing';
import { Author, Book, Member, Wallet } from '../generated/index.js';
import { onEveryEngine, onSqlEngines } from '../support/engines.js';
import { Abort, failure, gate, pluck, range } from '../support/helpers.js';

/** Changes the row as another request would. */
const elsewhere = (id, attributes) =>
  scope(async () => (await Wallet.find(id)).updateAttributes(attributes).save());

onEveryEngine('The identity map', () => {
  beforeEach(() => Wallet.insertAll([{ owner: 'ada' }, { owner: 'bob' }]));

  it('does not exist outside a scope, even for finds that share a query', async () => {
    const [first, second] = await Promise.all([Wallet.find(1), Wallet.find(1)]);
    expect(second).to.not.equal(first);
    expect(await countQueries(() => Wallet.find(1))).to.equal(1);
  });

  it('has one instance for a row, however it is reached', () =>
    scope(async () => {
      const book = await fixture(Book);
      const author = await Author.findFirstBy({});
      expect([await book.getAuthor(), (await Book.findAll())[0]]).to.have.ordered.members([author, book]);
      expect(await countQueries(() => Book.find(String(book.id)))).to.equal(0);
    }));

  it('has the models of a list that were deleted or given another key before anything looked in it', () =>
    scope(async () => {
      const [ada, bob] = await Wallet.findAll();
      await ada.setId(7).save();
      await bob.delete();
      expect([await Wallet.find(1), await Wallet.find(2)]).to.eql([null, null]);
      expect(await Wallet.find(7)).to.equal(ada);
    }));

  it("has a finder's include read again after a write, and in a transaction", () =>
    scope(async () => {
      const { authorId } = await fixture(Book);
      const find = (options = {}) => Author.find(authorId, { include: { books: true }, ...options });
      const author = await find();
      expect(await countQueries(find)).to.equal(0);
      await scope(() => fixture(Book, { authorId }));
      expect([author.books.length, (await find()).books.length]).to.eql([1, 2]);
      expect(await countQueries(() => transaction(() => find({ lock: 'update' })))).to.equal(2);
      await failure(
        transaction(async () => {
          await fixture(Book, { authorId });
          expect((await find()).books).to.have.length(3);
          throw new Abort();
        }),
        Abort,
      );
      expect(author.books).to.have.length(2);
    }));

  it('has an included parent read again after a set-based write', () =>
    scope(async () => {
      await fixture(Book);
      const name = async () => (await Book.findFirstBy({ include: { author: true } })).author.name;
      await scope(async () => {
        await name();
        await Author.updateBy({ id: 1 }, { name: 'changed' });
        expect(await name()).to.equal('changed');
      });
    }));

  it('is refreshed by a query, unless the model has pending changes', () =>
    scope(async () => {
      const [ada, bob] = await Wallet.findAll();
      await Promise.all([elsewhere(1, { balance: 1 }), elsewhere(2, { balance: 2 })]);
      bob.owner = 'pending';
      expect((await Wallet.find(1)).balance).to.equal(100);
      await Wallet.findAll();
      expect([ada.balance, bob.balance, bob.owner]).to.eql([1, 100, 'pending']);
    }));

  it('is kept true by set-based writes', () =>
    scope(async () => {
      const [ada] = await Wallet.findAll();
      await Wallet.updateBy({ owner: 'ada' }, { balance: 5 });
      expect(await Wallet.find(1))
        .to.equal(ada)
        .and.include({ balance: 5 });
      await Wallet.deleteAll({ hooks: false });
      expect(await Wallet.find(2)).to.equal(null);
      const member = await Member.create({ login: 'ada' });
      expect(await Member.upsert({ login: 'ada', age: 30 }, { on: 'login' }))
        .to.equal(member)
        .and.include({ age: 30 });
    }));

  it('hears of a save through an instance from outside', async () => {
    const outsider = await Wallet.find(1);
    await scope(async () => {
      const own = await Wallet.find(1);
      await outsider.setBalance(7).save();
      expect(await Wallet.find(1))
        .to.equal(own)
        .and.include({ balance: 7 });
    });
  });

  it('is read afresh the first time in a transaction, and always under a lock', () =>
    scope(async () => {
      const wallet = await Wallet.find(1);
      await elsewhere(1, { balance: 1 });
      await transaction(async () => {
        expect([
          await countQueries(() => Wallet.find(1)),
          wallet.balance,
          await countQueries(() => Wallet.find(1)),
        ]).to.eql([1, 1, 0]);
        expect(await countQueries(() => Wallet.find(1, { lock: 'update' }))).to.equal(1);
      });
      await failure(Wallet.find(1, { lock: 'update' }), TransactionError, 'inside transaction()');
    }));

  it('is opened by a transaction, and closed when its scope ends', async () => {
    await transaction(async () => expect(await Wallet.find(1)).to.equal(await Wallet.find(1)));
    const ended = gate();
    let late;
    await scope(
      () => void (late = ended.opened.then(async () => (await Wallet.find(1)) === (await Wallet.find(1)))),
    );
    ended.open();
    expect(await late).to.equal(false);
  });

  it("keeps 200 concurrent scopes from each other's instances and uncommitted rows", async () => {
    const request = (n) =>
      scope(async () => {
        const shared = await Wallet.find(1);
        shared.balance = n;
        const seen = [];
        const look = async () =>
          seen.push(...(await pluck(Wallet.findAllBy({ owner: 'uncommitted' }), 'balance')));
        await look();
        const work = async () => {
          await Wallet.create({ owner: 'uncommitted', balance: n });
          await sleep(n % 2);
          await look();
          throw new Abort();
        };
        await sleep(n % 50);
        await failure(transaction(work), Abort);
        await look();
        return [(await Wallet.find(1)).balance, seen];
      });
    expect(await Promise.all(range(200, request))).to.eql(range(200, (n) => [n, [n]]));
  });

  it('shows a reader outside an open transaction what is committed, without making it wait', async () => {
    const [written, read] = [gate(), gate()];
    const writer = transaction(async () => {
      await Wallet.create({ owner: 'new' });
      await Wallet.updateBy({ id: 1 }, { owner: 'changed' });
      await Wallet.deleteBy({ id: 2 });
      written.open();
      await read.opened;
    });
    await written.opened;
    const seen = [await pluck(Wallet.findAll(), 'owner'), await pluck(Wallet.findAllBy({ id: [2, 3] }))];
    read.open();
    await writer;
    expect([seen, await pluck(Wallet.findAll(), 'owner')]).to.eql([
      [['ada', 'bob'], [2]],
      ['changed', 'new'],
    ]);
  });
});

onSqlEngines('The identity map', (engine) => {
  it('is kept true by a write in SQL', () =>
    scope(async () => {
      await Wallet.create({});
      await sql`update wallets set balance = 3`.execute(engine.database.kysely);
      expect((await Wallet.find(1)).balance).to.equal(3);
    }));
});
