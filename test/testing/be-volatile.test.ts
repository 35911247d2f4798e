import { expect } from 'chai';
import { connect, has, transaction, UnsupportedError } from 'storm-orm';
import { fixture, mochaHooks } from 'storm-orm/testing';
import { Author, Book, BookTag, Review, Tag, Wallet } from '../generated/index.js';
import { onEveryEngine } from '../support/engines.js';
import { Abort, failure, onConnection, pluck } from '../support/helpers.js';

onEveryEngine('beVolatile() for some models', () => {
  beforeEach(() =>
    fixture(Author, {
      name: 'Ada',
      books: [{ title: 'real', reviews: [{ stars: 1 }], tags: [{ name: 'x' }] }],
    }),
  );

  it('starts them empty, and leaves the others where they are', async () => {
    Review.beVolatile();
    expect([await Review.count(), await Book.count()]).to.eql([0, 1]);
  });

  it('loads associations across the two, both ways', async () => {
    Review.beVolatile();
    const review = await Review.create({ stars: 5, book: await Book.find(1) });
    expect((await (await review.reload()).getBook()).title).to.equal('real');
    expect(await pluck((await Book.find(1, { include: { reviews: true } })).reviews, 'stars')).to.eql([5]);
    expect(await pluck((await Author.find(1)).getReviews(), 'stars')).to.eql([5]);
  });

  it('goes through a volatile link', async () => {
    await Tag.insertAll([{ name: 'b' }, { name: 'a' }]);
    BookTag.beVolatile();
    await (await Book.find(1)).setTags([...(await Tag.findAll())]).save();
    const book = await Book.find(1);
    expect([
      await book.numberOfTags(),
      await pluck(book.getTags(), 'name'),
      await pluck(book.getFirstTags(), 'name'),
    ]).to.eql([3, ['a', 'b', 'x'], ['a', 'b']]);
  });

  it('rolls both back together', async () => {
    Review.beVolatile();
    await failure(
      transaction(() =>
        Promise.all([Review.create({ stars: 5, bookId: 1 }), Wallet.create({})]).then(() =>
          Promise.reject(new Abort()),
        ),
      ),
      Abort,
    );
    expect([await Review.count(), await Wallet.count()]).to.eql([0, 0]);
  });

  it('refuses has() across the two', async () => {
    Review.beVolatile();
    await failure(Book.findAllBy({ reviews: has() }), UnsupportedError, 'Make both Book and Review volatile');
  });

  it('lets no write or cascade cross from a volatile model to another', async () => {
    Author.beVolatile();
    const author = await Author.create({ id: 1, name: 'Volatile' });
    const [book] = await author.getBooks();
    await failure(author.delete(), UnsupportedError, 'beVolatile()');
    book.title = 'changed';
    await failure(author.save(), UnsupportedError);
    await failure(author.setBooks([]).save(), UnsupportedError);
    await failure(Author.create({ name: 'Bob', books: [new Book({ title: 'new' })] }), UnsupportedError);
    expect([await pluck(Book.findAll(), 'title'), await Author.count()]).to.eql([['real'], 1]);
  });
});

describe('fixture, outside useTestDatabase', () => {
  beforeEach(mochaHooks.beforeEach);
  afterEach(mochaHooks.afterEach);

  it('makes its model and its parents volatile, and needs no connection', async () => {
    await fixture(Review, { stars: 3 });
    expect(await pluck(Author.findAllBy({ reviews: has({ stars: 3 }) }))).to.eql([1]);
  });

  it('sends nothing to the default database', async () => {
    const sent = [];
    const database = await connect({ url: 'sqlite::memory:', onQuery: (event) => sent.push(event) });
    await fixture(Book, { tags: [{}] });
    await database.close();
    expect([sent, await Book.count()]).to.eql([[], 1]);
  });

  it('writes to the database that a scope names', async () => {
    const sent = await onConnection({ url: 'sqlite::memory:' }, (database) =>
      database.createTables([Wallet]).then(() => fixture(Wallet)),
    );
    expect(sent.some(({ sql }) => sql.startsWith('insert'))).to.equal(true);
  });
});
