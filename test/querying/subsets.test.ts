import { expect } from 'chai';
import { gt, has, QueryError, scope, subset, transaction } from 'storm-orm';
import { countQueries } from 'storm-orm/testing';
import { Author, Book, Review } from '../generated/index.js';
import { onEveryEngine } from '../support/engines.js';
import { aborted, failure, PLACES, range } from '../support/helpers.js';
import { fillLibrary } from './library.js';

const ids = (models) => [...models].map(({ id }) => id);

onEveryEngine('A subset', () => {
  beforeEach(fillLibrary);
  const best = subset('reviews', { stars: gt(2), order: 'stars desc', limit: 2 });

  for (const [place, run] of PLACES)
    it(`is a property of its own name, read in one query, ${place}`, () =>
      run(async () => {
        let books;
        expect(await countQueries(async () => (books = await Book.findAll({ include: { best } })))).to.equal(
          2,
        );
        expect(books.map((book) => ids(book.best))).to.eql([[1, 3], [4], [], []]);
        expect(books[0].reviews).to.equal(undefined);
        expect(ids(await books[0].getReviews())).to.eql([1, 2, 3]);
      }));

  it('counts its offset for each owner, and each model of a unique association once', async () => {
    const include = {
      second: subset('tags', { offset: 1, limit: 1 }),
      any: subset('tags', { order: [], limit: 1 }),
      later: subset('books', { offset: 2 }),
    };
    const authors = await Author.findAll({ include });
    expect(authors.map(({ second, later }) => [ids(second), ids(later)])).to.eql([
      [[1], [3]],
      [[], []],
      [[], []],
    ]);
  });

  it('takes an include, stands beneath one, and is in toJSON', async () => {
    const include = {
      books: { top: subset('reviews', { order: 'stars desc', limit: 1, include: { book: true } }) },
    };
    const ada = await Author.findOrThrow(1, { include });
    expect(ada.books[0].top[0].book.title).to.equal('Notes');
    expect(
      ada.toJSON({ include }).books.map(({ top }) => top.map(({ stars, book }) => [stars, book.id])),
    ).to.eql([[[5, 1]], [[3, 2]], []]);
    expect(ada.books[0].toJSON()).not.to.have.property('top');
    await failure(() => ada.toJSON({ include: { few: subset('books') } }), QueryError, 'not loaded');
  });

  it('is read again by reload, drops a deleted model, and cannot be set', async () => {
    const book = await (await Book.find(1)).load({ best });
    await book.best[0].delete();
    expect(ids(book.best)).to.eql([3]);
    await Review.create({ bookId: 1, stars: 5 });
    expect(ids((await book.reload()).best)).to.eql([5, 3]);
    await failure(() => (book.best = []), QueryError, 'can only be read');
  });

  it('is no longer loaded after a rollback of rows that it may show', async () => {
    const book = await Book.find(1);
    await aborted(() => Review.create({ bookId: 1, stars: 5 }).then(() => book.load({ best })));
    await failure(() => book.best, QueryError, 'not loaded');
  });

  it("is replaced by a getter's include of the same name", () =>
    scope(async () => {
      const ada = await Author.find(1);
      const withStars = async (stars) =>
        (await ada.getBooks({ id: 1, include: { some: subset('reviews', { stars }) } }))[0].some;
      expect([ids(await withStars(5)), ids(await withStars(2))]).to.eql([[1], [2]]);
    }));

  it('takes a shape in a select, whose keys its order may name', async () => {
    const shape = {
      top: subset('books', { order: 'numberOfReviews desc, title', limit: 2 }, { title: true }),
    };
    expect(await Author.select(shape)).to.eql([
      { top: [{ title: 'Notes' }, { title: 'Engines' }] },
      { top: [{ title: 'Bridges' }] },
      { top: [] },
    ]);
  });

  it("is refused under a member's name, and on an association with a limit", async () => {
    for (const name of ['reviews', 'title', 'save', 'getTags', 'then', '__proto__'])
      await failure(Book.findAll({ include: { [name]: best } }), QueryError, 'another name');
    await failure(
      Author.findAll({ include: { few: subset('longestBooks', { pages: 1 }) } }),
      QueryError,
      'has a limit',
    );
    await failure(
      Book.findAll({ include: { best, author: { books: { best: subset('reviews') } } } }),
      QueryError,
      'two subsets',
    );
    await failure(Author.findAll({ include: { few: subset('boks') } }), QueryError, 'Did you mean "books"');
  });
});

onEveryEngine('A getter with criteria', () => {
  beforeEach(fillLibrary);

  for (const [place, run] of PLACES)
    it(`shares one query for each filter among neighbours, ${place}`, () =>
      run(async () => {
        const [books, seen] = [await Book.findAll(), []];
        const queries = await countQueries(async () => {
          for (const book of books) {
            const [good, all] = [
              await book.getReviews({ stars: gt(3), limit: 1 }),
              await book.getReviews({ stars: gt(0) }),
            ];
            seen.push([ids(good), ids(all), await book.numberOfReviews({ stars: gt(2), limit: 1 })]);
          }
        });
        expect([queries, seen]).to.eql([
          3,
          [
            [[1], [1, 2, 3], 2],
            [[], [4], 1],
            [[], [], 0],
            [[], [], 0],
          ],
        ]);
      }));

  it('is not kept, and sees a write to any table of its filter', async () => {
    await scope(async () => {
      const [ada, bob] = await Author.findAll();
      const reviewed = { reviews: has({ stars: 5 }) };
      expect(ids(await ada.getBooks(reviewed))).to.eql([1]);
      expect(await countQueries(() => ada.getBooks(reviewed))).to.equal(1);
      await Review.insertAll([{ bookId: 4, stars: 5 }]);
      expect(ids(await bob.getBooks(reviewed))).to.eql([4]);
      expect(ids(await ada.getBooks())).to.eql([1, 2, 3]);
      expect([await ada.hasBooks({ pages: 1 }), await new Author().hasBooks({ pages: 1 })]).to.eql([
        false,
        false,
      ]);
    });
  });

  it('still serves as a callback, whose argument is no criteria', async () => {
    const ada = await Author.find(1);
    expect(ids(await ada.save().then(ada.getBooks.bind(ada)))).to.eql([1, 2, 3]);
    expect(await Promise.all([7, ada].map(ada.numberOfBooks.bind(ada)))).to.eql([3, 3]);
    await failure(ada.getBooks('pages > 1'), QueryError, 'criteria must be an object');
  });

  it('gives a transaction rows that it has read itself', async () => {
    await scope(async () => {
      const [ada, bob] = await Author.findAll();
      await ada.getBooks({ pages: 120 });
      expect(await transaction(() => countQueries(() => bob.getBooks({ pages: 120 })))).to.equal(1);
    });
  });

  it('batches the include in its criteria', async () => {
    const authors = await Author.findAll();
    const queries = await countQueries(async () => {
      for (const author of authors)
        for (const book of await author.getBooks({ pages: 120, include: { translator: true } }))
          expect(book.translator.id).to.equal(book.translatorId);
    });
    expect(queries).to.equal(2);
  });

  it("does not read every neighbour's rows for a filter that differs for each", async () => {
    await Author.insertAll(range(50, (n) => ({ name: `a${n}` })));
    await Book.insertAll(range(50, (n) => ({ title: 'b', authorId: n + 3 })));
    await scope(async () => {
      const authors = (await Author.findAll()).slice(3);
      for (const { id } of authors.slice(0, 10)) await authors[id - 4].getBooks({ id: [id + 1, id + 21] });
      const unread = await Promise.all(range(10, (n) => countQueries(() => Book.find(n + 24))));
      expect(unread.slice(4)).not.to.include(0);

      const shared = await countQueries(async () => {
        for (const author of authors) await author.getBooks({ title: 'b' });
      });
      expect(shared).to.equal(2);
    });
  });
});
