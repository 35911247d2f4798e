import { expect } from 'chai';
import { avg, count, countDistinct, expr, gt, max, min, or, QueryError, scope, subset, sum } from 'storm-orm';
import { countQueries } from 'storm-orm/testing';
import { Author, Bin, Book, Box, Comment, Folder, Item, Member, Sample, Shelf } from '../generated/index.js';
import { onEveryEngine } from '../support/engines.js';
import { failure, range } from '../support/helpers.js';
import { fillLibrary } from './library.js';

onEveryEngine('select', (engine) => {
  beforeEach(fillLibrary);

  it('returns plain rows of the shape, with one query for each level', async () => {
    let rows;
    const shape = {
      title: true,
      pages: false,
      numberOfReviews: true,
      translator: { name: true, biography: { text: true } },
      tags: { name: true },
    };
    expect(await countQueries(async () => (rows = await Book.select(shape, { limit: 2 })))).to.equal(4);
    expect(rows).to.eql([
      {
        title: 'Notes',
        numberOfReviews: 3,
        translator: { name: 'Bob', biography: { text: 'Born.' } },
        tags: [{ name: 'history' }, { name: 'maths' }],
      },
      { title: 'Engines', numberOfReviews: 1, translator: null, tags: [{ name: 'maths' }] },
    ]);
    expect(structuredClone(rows)).to.eql(rows);
  });

  it('leaves the identity map empty, and shares no object between rows', async () => {
    await scope(async () => {
      const [first, second] = await Book.select({ id: true, author: true });
      expect(first.author).to.eql({ id: 1, name: 'Ada' }).and.not.equal(second.author);
      expect(await countQueries(() => Promise.all([Book.find(1), Author.find(1)]))).to.equal(2);
    });
  });

  it('gives each type as a model has it, and a hidden field only by name', async () => {
    const sample = await Sample.create({
      big: 2n ** 60n,
      price: '1.5',
      at: new Date(5),
      data: [1],
      bytes: new Uint8Array([1]),
    });
    const shape = Object.fromEntries(Object.keys(sample).map((name) => [name, true]));
    expect(await Sample.select(shape)).to.eql([{ ...(await Sample.find(1)) }]);
    await Folder.create({ purses: [{ pin: '1234' }] });
    expect((await Folder.select({ purses: true }))[0].purses[0])
      .to.have.property('balance')
      .and.not.equal('1234');
    expect((await Folder.select({ purses: true }))[0].purses[0]).not.to.have.property('pin');
    expect(await Folder.select({ purses: { pin: true } })).to.eql([{ purses: [{ pin: '1234' }] }]);
  });

  it('follows polymorphic, composite, unique and limited associations', async () => {
    expect(await Comment.select({ subject: { numberOfComments: true } }, { limit: 2 })).to.eql([
      { subject: { numberOfComments: 2 } },
      { subject: { numberOfComments: 1 } },
    ]);
    expect(await Author.select({ tags: { name: true }, longestBooks: { id: true } }, { id: 1 })).to.eql([
      { tags: [{ name: 'history' }, { name: 'maths' }], longestBooks: [{ id: 2 }, { id: 1 }] },
    ]);
    await Shelf.create({ room: 'a', number: 1, boxes: [{}, {}] });
    expect(await Box.select({ shelf: { numberOfBoxes: true, boxes: { id: true } } }, { limit: 1 })).to.eql([
      { shelf: { numberOfBoxes: 2, boxes: [{ id: 1 }, { id: 2 }] } },
    ]);
  });

  if (engine.dialect === 'mysql')
    it('finds a parent whose key its children spell in different ways', async () => {
      await Bin.create({ code: 'a' });
      await Item.insertAll([{ binId: 'a' }, { binId: 'A' }]);
      expect(await Item.select({ bin: { code: true } })).to.eql(range(2, () => ({ bin: { code: 'a' } })));
    });

  it('orders and filters by the keys of the shape', async () => {
    const shape = { title: true, size: expr`pages / 10` };
    expect(
      await Book.select(shape, { order: 'size desc, title', limit: 2 }, { having: { size: gt(1) } }),
    ).to.eql([
      { title: 'Engines', size: 30 },
      { title: 'Bridges', size: 12 },
    ]);
  });

  it('gives rows that are alike once, when distinct', async () => {
    expect(await Book.pluck('pages', { order: 'pages desc', limit: 2 }, { distinct: true })).to.eql([
      300, 120,
    ]);
    expect(await Book.pluck('author.name', {}, { distinct: true })).to.eql(['Ada', 'Bob']);
    expect(
      await Book.select(
        { translator: { name: true } },
        { authorId: 1, order: 'translator.name nulls last' },
        { distinct: true },
      ),
    ).to.eql([{ translator: { name: 'Bob' } }, { translator: null }]);
    const hundreds = expr`floor(pages / ${100})`;
    expect(await Book.pluck(hundreds, { order: expr`${hundreds} desc` }, { distinct: true })).to.eql([
      3, 1, 0,
    ]);
  });

  it('groups by the keys that are no aggregates, in one query', async () => {
    const shape = {
      author: { name: true },
      n: count(),
      pages: sum('pages'),
      mean: avg('pages'),
      first: min('title'),
    };
    let rows;
    expect(await countQueries(async () => (rows = await Book.select(shape, { order: 'pages' })))).to.equal(1);
    expect(rows).to.eql([
      { author: { name: 'Bob' }, n: 1, pages: 120, mean: 120, first: 'Bridges' },
      { author: { name: 'Ada' }, n: 3, pages: 427, mean: 427 / 3, first: 'Draft' },
    ]);
    const having = or({ n: gt(5) }, expr`max(id) = ${4}`);
    expect(await Book.select({ authorId: true, n: count() }, {}, { having })).to.eql([{ authorId: 2, n: 1 }]);
  });

  it('gives a path a key of its own', async () => {
    expect(await Book.select({ by: 'author.name', n: count() }, { order: 'by desc' })).to.eql([
      { by: 'Bob', n: 1 },
      { by: 'Ada', n: 3 },
    ]);
  });

  it("compares a group or a row with all of the model's rows", async () => {
    expect(await Book.select({ authorId: true, share: expr`count(*) / count(all)` })).to.eql([
      { authorId: 1, share: 0.75 },
      { authorId: 2, share: 0.25 },
    ]);
    expect(await Book.pluck('id', { where: 'pages > avg(all.pages)' })).to.eql([2]);
    expect(await Book.pluck(expr`sum(all.pages where id <= Book.id)`)).to.eql([120, 420, 427, 547]);
  });

  it('has one group when there is no key, even of no rows', async () => {
    const shape = { n: count(), total: sum('pages'), mean: avg('pages'), most: max('pages'), one: expr`1` };
    expect(await Book.select(shape, { id: 0 })).to.eql([{ n: 0, total: 0, mean: null, most: null, one: 1 }]);
    expect(await Sample.pluck(sum('price'))).to.eql(['0.00']);
  });

  it('multiplies no aggregate by the rows of another to-many path', async () => {
    const shape = {
      id: true,
      ids: sum('id'),
      n: count(),
      pages: sum('books.pages'),
      comments: count('comments'),
      stars: avg('books.reviews.stars'),
      sizes: countDistinct('books.pages'),
    };
    expect(await Author.select(shape, { limit: 1 })).to.eql([
      { id: 1, ids: 1, n: 1, pages: 427, comments: 2, stars: 3.5, sizes: 3 },
    ]);
    expect(await Author.select({ ...shape, id: false })).to.eql([
      { ids: 6, n: 3, pages: 547, comments: 2, stars: 3.5, sizes: 3 },
    ]);
  });

  it('combines aggregates, and gives them conditions', async () => {
    const shape = {
      share: expr`round(100 * count(* where pages > 100) / count(*), 1)`,
      thin: sum(expr`pages where pages < 200`),
    };
    expect(await Book.select(shape)).to.eql([{ share: 75, thin: 247 }]);
  });

  it('refuses a shape that makes no sense, before any query', async () => {
    const cycle = {};
    cycle.books = { author: cycle };
    const MISTAKES = [
      [() => Book.select({ titel: true }), 'Did you mean "title"'],
      [() => Book.select({ author: { nam: true } }), 'Did you mean "name"'],
      [() => Book.select({ auther: { name: true } }), 'Did you mean "author"'],
      [() => Book.select({}), 'selects nothing'],
      [() => Book.select({ title: 1 }), 'takes true'],
      [() => Book.select(['title']), 'a shape is an object'],
      [() => Book.select(JSON.parse('{"__proto__": true}')), '__proto__'],
      [() => Author.select(cycle), '100 levels'],
      [() => Book.select({ id: true }, { include: { author: true } }), 'no include'],
      [() => Book.select({ id: true }, { having: {} }), 'third argument'],
      [() => Book.select({ id: true }, {}, { distinc: true }), 'distinct'],
      [() => Book.select({ n: sum('title') }), 'takes numbers'],
      [() => Book.select({ n: sum('pages + 1') }), 'expr tag'],
      [() => Book.select({ n: count(undefined) }), 'not undefined'],
      [() => Book.select({ n: expr`pages + count(*)` }), 'a group has no one value of pages'],
      [() => Book.select({ n: count(), tags: true }), 'no one list'],
      [() => Book.select({ n: count() }, { order: 'title' }), 'groups can be ordered only'],
      [() => Book.select({ n: count() }, {}, { having: { pages: 1 } }), 'in the criteria'],
      [() => Book.select({ n: count() }, {}, { having: 'exists(reviews)' }), 'in the criteria'],
      [() => Book.select({ reviews: { n: count() } }), 'nested shape has no groups'],
      [() => Member.select({ tags: true, n: count() }), 'json field cannot be grouped'],
      [() => Book.select({ some: subset('author') }), 'leads to one model'],
      [() => Book.select({ n: count(expr`pages > 1`) }), 'count(* where'],
      [() => Book.sum(expr`pages * 2`), 'use select() or pluck()'],
      [() => Book.countByGroup('author.name'), 'use select() or pluck()'],
      [() => Book.countBy({ author: { name: 'Ada' } }), 'has('],
      [() => Book.findAll({ include: { reviews: { limit: 1 } } }), 'use subset()'],
      [
        () => Comment.select(range(30).reduce((comments) => ({ subject: { comments } }), { id: true })),
        '500 associations',
      ],
      [() => Book.select({ n: sum('all.pages') }), 'in an expr'],
      [() => Book.select({ some: subset(undefined) }), 'no association'],
      [() => Book.pluck('tags.name'), 'has many rows'],
    ];
    const queries = await countQueries(async () => {
      for (const [mistake, message] of MISTAKES) await failure(mistake, QueryError, message);
    });
    expect(queries).to.equal(0);
  });
});
