import { expect } from 'chai';
import { scope, StaleModelError, transaction, TransactionError, ValidationError } from 'storm-orm';
import { countQueries, fixture } from 'storm-orm/testing';
import {
  Account,
  Author,
  Biography,
  Book,
  BookTag,
  Cat,
  Payment,
  Person,
  Tag,
  Wallet,
} from '../generated/index.js';
import { onEveryEngine } from '../support/engines.js';
import { Abort, failure, pluck, range } from '../support/helpers.js';

const valid = { login: 'ada', password: 'long enough' };

onEveryEngine('Outside a scope, where a row has several instances', () => {
  it('a child that is removed through one and added back through another is kept', async () => {
    const book = await fixture(Book);
    const author = await Author.find(1, { include: { books: true } });
    await author.setBooks([]).addBook(book).save();
    expect([await Book.count(), author.books.length]).to.eql([1, 1]);
  });

  it('a child whose instance has not heard that it was set free can be added again', async () => {
    const person = await fixture(Person);
    const cat = await Cat.create({ name: 'Tom', masterId: person.id });
    await person.setCats([]).save();
    await person.addCat(cat).save();
    expect(await pluck(Cat.findAll(), 'masterId')).to.eql([person.id]);
  });

  it('a retry counts once the change to a model that a getter loaded', async () => {
    await fixture(Payment, { account: { ...valid, balance: 10 } });
    const payment = await Payment.find(1);
    let attempts = 0;
    const work = async () => {
      const account = await payment.getAccount();
      await account.setBalance(account.balance - 1).save();
      if (attempts++ === 0) throw new TransactionError('A conflict.', { retryable: true });
    };
    await transaction(work, { retries: 1 });
    expect((await Account.find(1)).balance).to.equal(9);
  });
});

onEveryEngine('An instance that two tasks share', () => {
  it('is saved by two transactions in turn', async () => {
    const author = await fixture(Author);
    const work = (n) => async () => {
      await author.setName(`first ${n}`).save();
      await Book.create({ title: 'a', author });
      await author.setName(`second ${n}`).save();
    };
    await Promise.all(range(2, (n) => transaction(work(n))));
    expect([await Book.count(), (await Author.find(1)).name]).to.eql([2, author.name]);
  });

  it('does not fail its save for a child that the other is creating', async () => {
    const account = await Account.create(valid);
    const [saved] = await Promise.all([
      account.setBalance(1).save(),
      failure(Payment.create({ account, amount: 0 }), ValidationError),
    ]);
    expect(saved).to.equal(true);
  });

  it('shows the locked row under its pending changes, or refuses when they clash', () =>
    scope(async () => {
      const wallet = (await Wallet.create({})).setOwner('pending');
      await Wallet.updateBy({ id: 1 }, { balance: 3 });
      await transaction(() => Wallet.find(1, { lock: 'update' }));
      expect([wallet.balance, wallet.owner]).to.eql([3, 'pending']);
      await Wallet.updateBy({ id: 1 }, { owner: 'other' });
      await failure(
        transaction(() => Wallet.find(1, { lock: 'update' })),
        StaleModelError,
        'Wallet.owner',
      );
    }));
});

onEveryEngine('A hook that works on associated models', () => {
  it('has its changes to children undone when the save fails', async () => {
    const account = new Account({ ...valid, payments: [new Payment({ amount: 3 })] });
    Account.hooks.beforeSave = async (each) =>
      (await each.getPayments()).eachDo((payment) => (payment.amount *= 2));
    Account.hooks.afterSave = () => Promise.reject(new Abort());
    await failure(account.save(), Abort);
    delete Account.hooks.afterSave;
    await account.save();
    expect(await pluck(Payment.findAll(), 'amount')).to.eql([6]);
  });

  for (const [where, run] of [
    ['outside a scope', (work) => work()],
    ['in a scope', scope],
  ]) {
    it(`may save the parent, and counts once after a rollback, ${where}`, async () => {
      await Account.create(valid);
      Payment.hooks.beforeSave = async (payment) => {
        const account = await payment.getAccount();
        await account.setBalance(account.balance + payment.amount).save();
      };
      await run(async () => {
        const payment = new Payment({ accountId: 1, amount: 2 });
        await failure(
          transaction(() => payment.save().then(() => Promise.reject(new Abort()))),
          Abort,
        );
        await payment.save();
        await Payment.create({ account: await Account.find(1), amount: 5 });
      });
      expect((await Account.find(1)).balance).to.equal(7);
    });
  }

  it('stops a delete, or undoes a save, with a check that fails', async () => {
    const account = await Account.create(valid);
    Account.hooks.beforeDelete = Account.hooks.afterSave = (each) => each.check(false, 'Not now');
    await failure(account.delete(), ValidationError, 'Not now');
    expect([await account.setBalance(1).save(), await pluck(Account.findAll(), 'balance')]).to.eql([
      false,
      [0],
    ]);
  });
});

onEveryEngine('A hasOne on a unique key', () => {
  it('is replaced whichever side is set or saved', async () => {
    const author = await fixture(Author, { biography: {} });
    await (await author.setBiography(new Biography({ text: 'second' })).getBiography()).save();
    new Biography({ text: 'third' }).setAuthor(author);
    await author.save();
    await Biography.create({ text: 'fourth', author: await Author.find(1) });
    expect(await pluck(Biography.findAll(), 'text')).to.eql(['fourth']);
  });
});

onEveryEngine('Saving a collection', () => {
  it('takes as many queries for twenty owners as for two', async () => {
    const tag = await fixture(Tag);
    const cost = async (count) => {
      for (let n = 0; n < count; n++) await fixture(Book, { title: `of ${count}`, tags: [{}] });
      const books = await Book.findAllBy({ title: `of ${count}` });
      return countQueries(() => books.eachDo((book) => book.setTags([tag])).save());
    };
    expect(await cost(20)).to.equal(await cost(2));
    expect(await pluck(BookTag.findAll(), 'tagId')).to.eql(range(22, () => tag.id));
  });
});

onEveryEngine('An included model', () => {
  it('makes its own JSON, with what is included beneath it', async () => {
    await fixture(Author, { name: 'Ada', books: [{ title: 'a' }] });
    const book = await Book.find(1, { include: { author: { translations: true } } });
    book.author.toJSON = () => Author.prototype.toJSON.call(book.author, { include: { books: true } });
    expect(book.toJSON({ include: { author: true } }).author).to.eql({ id: 1, name: 'Ada' });
    book.author.toJSON = () => ({ name: 'masked' });
    expect(book.toJSON({ include: { author: { translations: true } } }).author).to.eql({
      name: 'masked',
      translations: [],
    });
  });
});
