import { expect } from 'chai';
import { UniqueViolationError, ValidationError } from 'storm-orm';
import { fixture } from 'storm-orm/testing';
import { Account, Author, Biography, Book, BookTag, Comment, Payment, Tag } from '../generated/index.js';
import { onEveryEngine } from '../support/engines.js';
import { Abort, failure, gate, PLACES, pluck, range } from '../support/helpers.js';

// A failed save undoes its own work, and no one else's.

const ADA = { login: 'ada', password: 'long enough' };

onEveryEngine('Three tasks that each set the tags of a book, of which one is invalid', () => {
  beforeEach(async () => {
    await Author.insertAll([{ name: 'Ada' }]);
    await Book.insertAll(range(3, (n) => ({ title: `book ${n}`, authorId: 1 })));
    await Tag.insertAll([{ name: 'old' }, { name: 'new' }]);
    await BookTag.insertAll(range(3, (bookId) => ({ bookId, tagId: 1 })));
  });

  for (const [where, around] of PLACES) {
    for (const [how, include, edit] of [
      ['by set', {}, (book, _, tag) => book.setTags([tag])],
      ['by set, with the tags loaded', { tags: true }, (book, _, tag) => book.setTags([tag])],
      ['by remove and add', { tags: true }, (book, old, tag) => book.removeTag(old).addTag(tag)],
    ]) {
      for (const invalid of [1, 2, 3]) {
        it(`change the other two ${how} when book ${invalid} fails, ${where}`, async () => {
          const saved = await around(async () => {
            const [old, tag] = await Tag.findAll();
            const retag = async (id) => {
              const book = edit(await Book.find(id, { include }), old, tag);
              return book.setTitle(id === invalid ? '' : 'retagged').save();
            };
            return Promise.all(range(3, retag));
          });
          const books = await Book.findAll({ include: { tags: true } });
          expect([saved, books.map(({ tags }) => tags.collect('name').join())]).to.eql([
            range(3, (id) => id !== invalid),
            range(3, (id) => (id === invalid ? 'old' : 'new')),
          ]);
        });
      }
    }
  }
});

onEveryEngine('A save that fails', () => {
  beforeEach(() => fixture(Account, { ...ADA, balance: 100, payments: [{ amount: 1 }] }));

  for (const [where, around] of PLACES) {
    it(`undoes what its hooks changed in the model and in its parent, ${where}`, () =>
      around(async () => {
        const account = await Account.find(1);
        const payment = new Payment({ account, amount: 5 });
        Payment.hooks.beforeSave = async () => {
          payment.reference = 'stamped';
          const parent = await payment.getAccount();
          await parent.setBalance(parent.balance - 5).saveOrThrow();
        };
        Payment.hooks.afterSave = () => Promise.reject(new Abort());
        await failure(payment.save(), Abort);
        expect([payment.reference, account.balance, account.getChanges()]).to.eql([null, 100, {}]);
        delete Payment.hooks.afterSave;
        await payment.saveOrThrow();
        expect(await Account.sum('balance')).to.equal(95);
      }));

    for (const [what, change, expected] of [
      ['a field of its parent', (account) => account.setLogin('bob'), ['bob', [1]]],
      ["its parent's children", (account) => account.addPayment(new Payment({ amount: 2 })), ['ada', [1, 2]]],
    ]) {
      it(`keeps what another task changed meanwhile in ${what}, ${where}`, async () => {
        await around(async () => {
          const [account, waiting, changed] = [await Account.find(1), gate(), gate()];
          Payment.hooks.afterSave = async () => {
            delete Payment.hooks.afterSave;
            waiting.open();
            await changed.opened;
            throw new Abort();
          };
          const failed = failure(Payment.create({ account, amount: 5 }), Abort);
          await waiting.opened;
          change(account);
          changed.open();
          await failed;
          await account.saveOrThrow();
        });
        expect([(await Account.find(1)).login, await pluck(Payment.findAll(), 'amount')]).to.eql(expected);
      });
    }

    it(`keeps what the caller had set, for the next save, ${where}`, async () => {
      await around(async () => {
        const account = (await Account.find(1)).setPayments([new Payment({ amount: 2 })]).setLogin('');
        expect(await account.save()).to.equal(false);
        await account.setLogin('bob').saveOrThrow();
      });
      expect(await pluck(Payment.findAll(), 'amount')).to.eql([2]);
    });
  }
});

onEveryEngine('A create that throws', () => {
  beforeEach(async () => {
    await fixture(Author, { name: 'Ada', biography: { text: 'first' }, books: [{ title: 'Notes' }] });
    await fixture(Tag, { name: 'maths' });
  });

  for (const [where, around] of PLACES) {
    for (const [why, attributes, errorClass] of [
      ['is invalid', { title: '' }, ValidationError],
      ['breaks a unique key', { id: 1, title: 'Again' }, UniqueViolationError],
    ]) {
      it(`leaves no trace on its tags or its parent when it ${why}, ${where}`, () =>
        around(async () => {
          const tag = await Tag.find(1, { include: { books: true } });
          const author = await Author.find(1, { include: { books: true } });
          await failure(Book.create({ ...attributes, author, tags: [tag] }), errorClass);
          expect([await tag.numberOfBookTags(), await pluck(tag.getBooks())]).to.eql([0, []]);
          expect(await pluck(author.getBooks(), 'title')).to.eql(['Notes']);
          expect([await tag.save(), await author.save()]).to.eql([true, true]);
          expect([await Book.count(), await BookTag.count()]).to.eql([1, 0]);
        }));
    }

    it(`leaves a new tag fit to be saved alone, ${where}`, () =>
      around(async () => {
        const tag = new Tag({ name: 'music' });
        await failure(Book.create({ title: '', authorId: 1, tags: [tag] }), ValidationError);
        expect([await tag.save(), await Tag.count(), await BookTag.count()]).to.eql([true, 2, 0]);
      }));

    it(`leaves no trace on a polymorphic parent, ${where}`, () =>
      around(async () => {
        const subject = await Book.find(1, { include: { comments: true } });
        await failure(Comment.create({ subject, body: 'x'.repeat(300) }), ValidationError);
        expect([await subject.numberOfComments(), await subject.save()]).to.eql([0, true]);
      }));

    it(`leaves stored children with the owner that they had, ${where}`, () =>
      around(async () => {
        const author = await Author.find(1, { include: { books: true, biography: true } });
        const [[book], biography] = [author.books, author.biography];
        await failure(Author.create({ name: 'x'.repeat(300), books: [book], biography }), ValidationError);
        for (const child of [book, biography]) {
          expect([child.getChanges(), (await child.getAuthor()).id, await child.save()]).to.eql([
            {},
            1,
            true,
          ]);
        }
        expect([await pluck(author.getBooks()), (await author.getBiography())?.id]).to.eql([[1], 1]);
        expect([await author.save(), await Author.count(), await Biography.count()]).to.eql([true, 1, 1]);
      }));

    it(`leaves a hasOne owner with the child that it had, ${where}`, () =>
      around(async () => {
        const author = await Author.find(1, { include: { biography: true } });
        await failure(Biography.create({ author, text: '\0' }), ValidationError);
        expect([(await author.getBiography())?.text, await author.save()]).to.eql(['first', true]);
        expect(await pluck(Biography.findAll(), 'text')).to.eql(['first']);
      }));

    it(`leaves a child where it was when a hook throws after the write, ${where}`, () =>
      around(async () => {
        await fixture(Account, { ...ADA, payments: [{ amount: 1 }] });
        const payment = (await Payment.find(1)).setAmount(2);
        Account.hooks.afterSave = () => Promise.reject(new Abort());
        await failure(Account.create({ ...ADA, payments: [payment] }), Abort);
        expect(payment.getChanges()).to.eql({ amount: { from: 1, to: 2 } });
        await payment.saveOrThrow();
        expect([await Account.count(), await Payment.sum('amount', { accountId: 1 })]).to.eql([1, 2]);
      }));
  }
});
