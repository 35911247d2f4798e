import { expect } from 'chai';
import { expr, QueryError } from 'storm-orm';
import { Author, Book, Coin, Member, Purse } from '../generated/index.js';
import { onEveryEngine } from '../support/engines.js';
import { failure, pluck, range } from '../support/helpers.js';
import { fillLibrary } from './library.js';

onEveryEngine('An order', () => {
  it('takes paths, counts, expressions and the place of NULL', async () => {
    await fillLibrary();
    const CASES = [
      ['translator.name nulls first', [2, 3, 4, 1]],
      ['translator.name desc nulls last', [1, 4, 2, 3]],
      ['translatorId NULLS LAST', [4, 1, 2, 3]],
      [{ translatorId: 'desc nulls first' }, [2, 3, 1, 4]],
      [
        [{ author: { name: 'desc' } }, { numberOfReviews: 'asc' }],
        [4, 3, 2, 1],
      ],
      ['author.numberOfBooks, pages', [4, 3, 1, 2]],
      [expr`abs(pages - ${200}), lower(title) desc`, [1, 4, 2, 3]],
    ];
    for (const [order, ids] of CASES) expect(await pluck(Book.findAll({ order }))).to.eql(ids);
  });

  it('places NULL as asked when only its values tell it from an earlier order', async () => {
    await fillLibrary();
    const ordered = (value, first) =>
      Book.pluck('id', {
        order: first
          ? expr`coalesce(translatorId, ${value}) nulls first`
          : expr`coalesce(translatorId, ${value}) nulls last`,
      });
    for (const first of [true, false]) expect(await ordered(5, first)).to.eql([4, 1, 2, 3]);
    expect([await ordered(null, true), await ordered(null, false)]).to.eql([
      [2, 3, 4, 1],
      [4, 1, 2, 3],
    ]);
  });

  it('takes no expression in a string, and no path to a hidden field', async () => {
    for (const order of ['lower(title)', 'pages + 1', 'case when pages > 1 then 1 end', '1', 'reviews.stars'])
      await failure(Book.findAll({ order }), QueryError);
    await failure(Book.findAll({ order: range(13, () => 'author.name').join() }), QueryError, '25 names');
    await failure(Book.findAll({ order: { author: 'asc' } }), QueryError, 'name one of its fields');
    for (const order of ['purse.pin', 'purse.PIN', 'purse.pim', { purse: { pin: 'asc' } }]) {
      const { message } = await failure(Coin.findAll({ order }), QueryError, 'Purse has no field');
      expect(message).not.to.match(/mean "pin"|, pin/);
    }
    await failure(Coin.paginate({ order: expr`purse.pin` }), QueryError, 'hidden');
    await failure(Purse.paginate({ order: expr`lower(pin)` }), QueryError, 'hidden');
  });

  it('from a request is still only a list of visible fields', () => {
    for (const order of ['author.name', 'numberOfReviews', 'title nulls last', { author: { name: 'asc' } }])
      expect(Book.schemas.filter.safeParse({ order }).success, JSON.stringify(order)).to.equal(false);
    expect(Book.schemas.filter.safeParse({ numberOfReviews: 1 }).success).to.equal(false);
    expect(Member.schemas.filter.safeParse({ order: 'login desc' }).success).to.equal(true);
  });

  it('gives each row once to pages and streams, with ties and nulls', async () => {
    await Author.insertAll(range(5, (n) => ({ name: `a${n % 3}` })));
    await Book.insertAll(
      range(1100, (n) => ({
        title: 't',
        pages: n % 7,
        authorId: 1 + (n % 4),
        translatorId: n % 3 ? 1 + (n % 5) : null,
      })),
    );
    for (const order of [
      'translator.name desc nulls last',
      'translator.numberOfBooks nulls first',
      expr`pages / 3 desc`,
    ]) {
      const [paged, streamed] = [[], []];
      for (let after; after !== null;) {
        const page = await Book.paginate({ order }, { size: 170, after });
        paged.push(...page.items.map(({ id }) => id));
        after = page.next;
      }
      for await (const { id } of Book.stream({ order })) streamed.push(id);
      expect(paged)
        .to.eql(await Book.pluck('id', { order }))
        .and.eql(streamed)
        .and.have.length(1100);
    }
  });
});
