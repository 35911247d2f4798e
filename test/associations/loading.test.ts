import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect } from 'chai';
import { contains, gt, has, hasNone, not, or, QueryError, scope, transaction } from 'storm-orm';
import { countQueries, fixture } from 'storm-orm/testing';
import {
  Author,
  Book,
  BookTag,
  City,
  Comment,
  Country,
  Player,
  Review,
  Tag,
  Team,
} from '../generated/index.js';
import { onEveryEngine } from '../support/engines.js';
import { failure, pluck, range } from '../support/helpers.js';

onEveryEngine('275 authors with 347 books and 3,503 reviews', () => {
  beforeEach(async () => {
    await Author.insertAll(range(275, (n) => ({ name: `author ${n}` })));
    await Book.insertAll(range(347, (n) => ({ title: `book ${n}`, authorId: (n % 204) + 1, pages: n })));
    await Review.insertAll(range(3503, (n) => ({ stars: 1, bookId: (n % 347) + 1 })));
  });

  for (const [where, run] of [
    ['outside a scope', (work) => work()],
    ['in a scope', scope],
    ['in a transaction', transaction],
  ]) {
    it(`take 3 queries in a plain sequential loop ${where}`, async () => {
      let reviews = 0;
      const loop = async () => {
        for (const author of await Author.findAll()) {
          for (const book of await author.getBooks()) {
            expect(await book.getAuthor()).to.equal(author);
            reviews += (await book.getReviews()).select((review) => review.bookId === book.id).length;
          }
        }
      };
      expect([await countQueries(() => run(loop)), reviews]).to.eql([3, 3503]);
    });
  }

  it('take 3 queries with include', async () => {
    let authors;
    expect(
      await countQueries(
        async () => (authors = await Author.findAll({ include: { books: { reviews: true } } })),
      ),
    ).to.equal(3);
    expect(authors.flatMap((author) => author.books.flatMap((book) => [...book.reviews]))).to.have.length(
      3503,
    );
  });

  it('take 1 query for 100 finds under Promise.all, and 1 more for their parents', async () => {
    let books;
    expect(
      await countQueries(async () => (books = await Promise.all(range(100, (n) => Book.find(n * 4))))),
    ).to.equal(1);
    expect(books.map((book) => book?.id ?? null)).to.eql(range(100, (n) => (n * 4 <= 347 ? n * 4 : null)));
    expect(await countQueries(() => Promise.all(books.map((book) => book?.getAuthor())))).to.equal(1);
  });

  it('take 1 query for numberOfBooks() in a loop, which loads no book', () =>
    scope(async () => {
      const authors = await Author.findAll();
      let [books, writers] = [0, 0];
      const queries = await countQueries(async () => {
        for (const author of authors)
          [books, writers] = [books + (await author.numberOfBooks()), writers + (await author.hasBooks())];
      });
      expect([queries, books, writers, await countQueries(() => Book.find(1))]).to.eql([1, 347, 204, 1]);
    }));

  it('give ten owners for a limit of ten with an included hasMany', async () => {
    const books = await Book.findAllBy({ limit: 10, include: { reviews: true } });
    expect(books.map((book) => book.reviews.length >= 10)).to.eql(range(10, () => true));
  });

  it('drop what was loaded ahead when its table is written, and keep what was asked for', async () => {
    const [first, second, third] = await Author.findAll();
    await Promise.all([first.getBooks(), third.numberOfBooks()]);
    await Book.insertAll([1, 2, 3].map((authorId) => ({ title: 'new', authorId })));
    expect([
      (await first.getBooks()).length,
      (await second.getBooks()).length,
      await third.numberOfBooks(),
    ]).to.eql([1, 3, 3]);
    expect(await (await first.reload()).numberOfBooks()).to.equal(2);
  });

  it('stay right in a loop that writes to the table at every turn', async () => {
    for (const author of (await Author.findAll()).slice(0, 20)) {
      await Book.create({ title: 'for the next', authorId: author.id + 1 });
      expect((await author.getBooks()).count((book) => book.title === 'for the next')).to.equal(
        author.id === 1 ? 0 : 1,
      );
    }
  });

  it('share no batch between scopes or with a transaction', async () => {
    const [first, second, third] = await Author.findAll();
    await first.getBooks();
    expect(await countQueries(() => scope(() => second.getBooks()))).to.equal(1);
    expect(await countQueries(() => transaction(() => third.getBooks()))).to.equal(1);
    expect(
      await countQueries(() => Promise.all([scope(() => Book.find(1)), scope(() => Book.find(2))])),
    ).to.equal(2);
  });
});

onEveryEngine('A large result', () => {
  it('has the children of 20,000 owners loaded, by include and in a loop', async () => {
    await Team.insertAll(range(20_000, (id) => ({ id })));
    await Player.insertAll(range(20_000, (teamId) => ({ teamId })));
    let included;
    expect(
      await countQueries(async () => (included = await Team.findAll({ include: { players: true } }))),
    ).to.equal(2);
    expect(
      included.count((team) => team.players.length === 1 && team.players[0].teamId === team.id),
    ).to.equal(20_000);
    const loop = async () => {
      for (const team of await Team.findAll()) await team.getPlayers();
    };
    expect(await countQueries(loop)).to.equal(21);
  });

  for (const [where, run] of [
    ['outside a scope', (work) => work()],
    ['after its scope', scope],
  ]) {
    it(`keeps only one batch alive through a model that is held ${where}`, async () => {
      await Team.insertAll(range(5000, (id) => ({ id })));
      await Player.insertAll(range(7500, (n) => ({ teamId: Math.ceil(n / 1.5) })));
      let references;
      const held = await run(async () => {
        const teams = await Team.findAll({ include: { players: true } });
        references = teams.map((team) => new WeakRef(team));
        return teams[2500];
      });
      // V8's background compiler may hold on to a few objects for a moment.
      let alive = Infinity;
      for (let tries = 0; tries < 30 && alive > 1000; tries++) {
        await nextTurn();
        globalThis.gc();
        alive = references.filter((reference) => reference.deref()).length;
      }
      expect([held.id, alive]).to.eql([2501, 1000]);
    });
  }
});

onEveryEngine('A small library', (engine) => {
  beforeEach(async () => {
    await Tag.insertAll([{ name: 'c' }, { name: 'b', official: true }, { name: 'a' }]);
    await fixture(Author, {
      name: 'Ada',
      biography: { text: 'Countess' },
      books: [
        { title: 'short', pages: 1, reviews: [{ stars: 5 }] },
        { title: 'long', pages: 900, status: 'draft' },
        { title: 'middle', pages: 50, reviews: [{ stars: 2 }] },
      ],
    });
    await fixture(Author, { name: 'Bob', books: [{ title: 'only', translatorId: 1 }] });
    await fixture(Author, { name: 'Eve' });
    await BookTag.insertAll(
      [
        [1, 1],
        [1, 2],
        [1, 3],
        [2, 1],
        [4, 3],
      ].map(([bookId, tagId]) => ({ bookId, tagId })),
    );
  });

  const each = async (models, read) => {
    const results = [];
    const queries = await countQueries(async () => {
      for (const model of await models) results.push(await read(model));
    });
    return [queries, results];
  };

  it('counts a limit for each owner', async () => {
    expect(await each(Author.findAll(), (author) => pluck(author.getLongestBooks(), 'title'))).to.eql([
      1,
      [['long', 'middle'], ['only'], []],
    ]);
    expect(await each(Author.findAll(), (author) => author.numberOfLongestBooks())).to.eql([1, [2, 1, 0]]);
    expect(await each(Book.findAll(), (book) => pluck(book.getFirstTags(), 'name'))).to.eql([
      1,
      [['a', 'b'], ['c'], [], ['a']],
    ]);
  });

  it('goes through one association or several in one query', async () => {
    expect(await each(Book.findAll(), (book) => pluck(book.getOfficialTags(), 'name'))).to.eql([
      1,
      [['b'], [], [], []],
    ]);
    expect(await each(Author.findAll(), (author) => pluck(author.getReviews(), 'stars'))).to.eql([
      1,
      [[5, 2], [], []],
    ]);
    expect(await each(Author.findAll(), (author) => pluck(author.getTags(), 'name'))).to.eql([
      1,
      [['a', 'b', 'c'], ['a'], []],
    ]);
    expect(await each(Author.findAll(), (author) => author.numberOfTags())).to.eql([1, [3, 1, 0]]);
  });

  it("answers the user's subclass, with its private fields", async () => {
    const [book] = await (await Tag.find(1)).getBooks();
    expect([book.isLong(), (await book.getAuthor()).greet()]).to.eql([false, 'Dear Ada']);
  });

  it('has a property only for what was included or loaded', async () => {
    const book = await Book.find(4);
    await book.getAuthor();
    expect(book).to.not.have.property('author');
    await book.load('author', { translator: { biography: true }, tags: true });
    expect([book.author.name, book.translator.biography.text, book.tags.collect('name')]).to.eql([
      'Bob',
      'Countess',
      ['a'],
    ]);
    expect(Object.keys(book)).to.not.include('author');
    const books = await (await Book.findAll()).load('translator');
    expect(books.map(({ translator }) => translator?.name ?? null)).to.eql([null, null, null, 'Ada']);
  });

  it('keeps a property in step with changes, and refuses to answer for a key that it has not loaded', async () => {
    const ada = await Author.find(1, { include: { books: { author: true } } });
    const [book] = ada.books;
    expect(ada.removeBook(ada.books[1]).books.collect('title')).to.eql(['short', 'middle']);
    book.authorId = 2;
    expect(() => book.author).to.throw(QueryError, "load('author')");
  });

  it('loads what was included again on reload', async () => {
    const ada = await Author.findFirstBy({ include: { books: { reviews: true } } });
    await Review.create({ bookId: 2, stars: 1 });
    await Book.create({ authorId: 1, title: 'new' });
    expect((await ada.reload()).books.map((book) => book.reviews.length)).to.eql([1, 1, 1, 0]);
  });

  it('includes beneath a polymorphic parent whatever each of its models has', async () => {
    await Comment.insertAll([
      { subjectType: 'Book', subjectId: 4 },
      { subjectType: 'Author', subjectId: 1 },
      { subjectType: 'Book', subjectId: 99 },
    ]);
    const [onBook, onAuthor, dangling] = await Comment.findAll({
      include: { subject: { author: true, biography: true } },
    });
    expect([onBook.subject.author.name, onAuthor.subject.biography.text, dangling.subject]).to.eql([
      'Bob',
      'Countess',
      null,
    ]);
  });

  it('puts associations in JSON only when asked, and follows a cycle only as far as asked', async () => {
    const bob = await Author.find(2, { include: { books: { author: true }, biography: true } });
    expect(JSON.parse(JSON.stringify(bob))).to.eql({ id: 2, name: 'Bob' });
    const { books, biography } = bob.toJSON({
      include: { books: { author: { books: true } }, biography: true },
    });
    expect([books[0].author.books[0].title, books[0].author.books[0].author, biography]).to.eql([
      'only',
      undefined,
      null,
    ]);
    expect(() => bob.toJSON({ include: { comments: true } })).to.throw(QueryError, 'not loaded');
  });

  it('refuses an include that is wrong, before any query', async () => {
    const endless = { books: {} };
    endless.books.author = endless;
    const queries = await countQueries(async () => {
      await failure(
        Author.findAll({ include: { books: { reveiws: true } } }),
        QueryError,
        'Did you mean "reviews"?',
      );
      await failure(Author.findAll({ include: ['books'] }), QueryError, 'takes an object');
      await failure(Author.find(1, { include: endless }), QueryError, '100 levels');
    });
    expect(queries).to.equal(0);
  });

  it('is filtered by has and hasNone along every kind of association', async () => {
    await Comment.insertAll([
      { subjectType: 'Book', subjectId: 1 },
      { subjectType: 'Author', subjectId: 2 },
    ]);
    const authors = (criteria) => pluck(Author.findAllBy(criteria), 'name');
    expect(await authors({ books: has() })).to.eql(['Ada', 'Bob']);
    expect(await authors({ books: hasNone({ pages: gt(500) }) })).to.eql(['Bob', 'Eve']);
    expect(
      await authors({
        books: has({ reviews: has('stars > 4') }),
        biography: has({ text: contains('Count') }),
      }),
    ).to.eql(['Ada']);
    expect(await authors({ drafts: not(has()) })).to.eql(['Bob', 'Eve']);
    expect(await authors({ where: or({ tags: has({ name: 'c' }) }, { comments: has() }) })).to.eql([
      'Ada',
      'Bob',
    ]);
    expect(await authors({ comments: has() })).to.eql(['Bob']);
    expect(await pluck(Book.findAllBy({ author: has({ name: 'Bob' }) }), 'title')).to.eql(['only']);
    expect(await pluck(Comment.findAllBy({ subject: has({ id: 2 }) }))).to.eql([2]);
    await failure(Author.findAllBy({ longestBooks: has() }), QueryError, 'limit');
  });

  it('is filtered by a model, or by having none', async () => {
    const [ada, tag] = [await Author.find(1), await Tag.find(3)];
    expect([
      await pluck(Book.findAllBy({ translator: ada })),
      await pluck(Book.findAllBy({ translator: null })),
    ]).to.eql([[4], [1, 2, 3]]);
    expect(await pluck(Book.findAllBy({ tags: tag }))).to.eql([1, 4]);
    await failure(Book.findAllBy({ author: { name: 'Ada' } }), QueryError, 'expected a model, not an object');
    await failure(Book.findAllBy({ author: new Author() }), QueryError, 'Save it first');
  });

  it('matches text keys as the collation does, in a batch too', async () => {
    await Country.insertAll([{ code: 'FR' }, { code: 'DE' }]);
    const folds = engine.dialect === 'mysql';
    const found = await Promise.all(['fr', 'FR', 'de', 'xx'].map((code) => Country.find(code)));
    expect(found.map((country) => country?.code ?? null)).to.eql(
      folds ? ['FR', 'FR', 'DE', null] : [null, 'FR', null, null],
    );

    await City.insertAll([
      { name: 'Paris', countryCode: folds ? 'fr' : 'FR' },
      { name: 'Lyon', countryCode: 'FR' },
      { name: 'Bonn', countryCode: 'DE' },
    ]);
    expect((await each(Country.findAll(), (country) => pluck(country.getCities(), 'name')))[1]).to.eql([
      ['Bonn'],
      ['Paris', 'Lyon'],
    ]);
    expect((await each(Country.findAll(), (country) => country.numberOfCities()))[1]).to.eql([1, 2]);
    expect((await each(City.findAll(), async (city) => (await city.getCountry()).code))[1]).to.eql([
      'FR',
      'FR',
      'DE',
    ]);
  });
});
