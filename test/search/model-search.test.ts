import { expect } from 'chai';
import { sql } from 'kysely';
import { gt, has, QueryError, scope, transaction, UnsupportedError } from 'storm-orm';
import { countQueries, fixture } from 'storm-orm/testing';
import { Author, Book, Member, Sample } from '../generated/index.js';
import { onEveryEngine, onSqlEngines, onVolatile } from '../support/engines.js';
import { Abort, failure, pluck, range } from '../support/helpers.js';

onEveryEngine("A model's search", () => {
  it('filters by a field whose name is in a variable', async () => {
    await fixture(Book, { title: 'longest', pages: 9999 });
    expect(await pluck(Book.search().filterBy('pages', gt(9998)).getRows(), 'title')).to.eql(['longest']);
  });

  beforeEach(() =>
    Member.insertAll(
      range(60, (n) => ({
        login: `m${n}`,
        age: 20 + (n % 3),
        role: n % 10 ? 'guest' : 'admin',
        secret: `s${n}`,
      })),
    ),
  );
  const ids = (search) => pluck(search.getRows());

  it('filters and sorts as criteria do', async () => {
    const search = Member.search()
      .filterByRole('admin')
      .filterByAge([20, 21])
      .addFilter('id > %s', 10)
      .sortByAge('DESC')
      .addSort('id', 'desc');
    const same = await Member.findAllBy({
      role: 'admin',
      age: [20, 21],
      id: gt(10),
      order: 'age desc, id desc',
    });
    expect([await search.getCollection(), await ids(search)]).to.eql([same, [40, 60, 30]]);
    expect(
      (await Member.search().addFilter("login like '%s%%'", 'm5').sortById('desc').getRow()).login,
    ).to.equal('m59');
    expect(await Member.search().filterByLogin('nobody').getRow()).to.equal(null);
  });

  it('pages from a start or by pages of 25, in whichever order it is told, and totals all pages', async () => {
    expect(await ids(Member.search().setStart(58))).to.eql([59, 60]);
    expect(await ids(Member.search().setPage(3))).to.eql(range(10, (n) => n + 50));
    for (const search of [
      Member.search().setPage(2).setRange(2),
      Member.search().setRange(2).setPage(2),
      Member.search().setStart(2).setRange(2),
    ]) {
      expect([await ids(search), (await search.getRow()).id, await search.getTotal()]).to.eql([
        [3, 4],
        3,
        60,
      ]);
    }
    expect(() => Member.search().setPage(0)).to.throw(QueryError, '1 or more');
  });

  it('answers the columns that it is asked for, and a hidden one only then', async () => {
    expect(await Member.search().getRow())
      .to.include({ login: 'm1' })
      .and.not.have.property('secret');
    expect(await Member.search().setColumns('secret', ['tags']).getRow()).to.eql({ secret: 's1', tags: [] });
    await failure(Member.search().setColumns('login').getCollection(), QueryError, 'getRows()');
  });

  it('groups, and counts the groups', async () => {
    const search = Member.search().groupBy('role', 'age').filterByAge(gt(20)).sortByAge('desc').setRange(3);
    expect(await search.getRows()).to.eql([
      { role: 'admin', age: 22, count: 2 },
      { role: 'guest', age: 22, count: 18 },
      { role: 'admin', age: 21, count: 2 },
    ]);
    expect([await search.getTotal(), await search.setColumns('age').getRow()]).to.eql([4, { age: 22 }]);
    await failure(search.setColumns('login').getRows(), QueryError, 'no one value');
  });

  it('follows associations, and refuses hostile names and values', async () => {
    await fixture(Author, { books: [{}] });
    expect(await Author.search().filterByBooks(has()).getTotal()).to.equal(1);
    for (const search of [
      Member.search().addSort('id; drop table members'),
      Member.search().sortById('desc; --'),
      Member.search().filterByLogin({ ne: '' }),
      Member.search().filterByAge(undefined),
    ]) {
      await failure(search.getRows(), QueryError);
    }
  });
});

onEveryEngine('Aggregates', () => {
  beforeEach(() =>
    Sample.insertAll([
      {
        label: 'a',
        whole: 1,
        ratio: 0.5,
        price: '0.10',
        wide: '100000000000000000000000000000.0000000001',
        big: 2n ** 63n - 1n,
        day: '2020-01-02',
      },
      {
        label: 'a',
        whole: 2,
        ratio: 0.25,
        price: '0.20',
        wide: '9.0000000002',
        big: 2n ** 63n - 2n,
        day: '2019-05-06',
      },
      { label: 'b', whole: 4, price: '-10.00' },
      {},
    ]),
  );

  it("sum exactly, in the field's own type", async () => {
    expect(
      await Promise.all(['whole', 'ratio', 'price', 'wide', 'big'].map((field) => Sample.sum(field))),
    ).to.eql([7, 0.75, '-9.70', '100000000000000000000000000009.0000000003', 2n ** 64n - 3n]);
    expect([
      await Sample.sum('price', { label: 'a' }),
      await Sample.sum('price', { label: 'z' }),
      await Sample.sum('big', { label: 'b' }),
    ]).to.eql(['0.30', '0.00', 0n]);
  });

  it('average the values that are not null', async () => {
    expect([
      await Sample.avg('whole'),
      await Sample.avg('price'),
      await Sample.avg('price', { label: 'a' }),
      await Sample.avg('big'),
    ]).to.eql([7 / 3, '-3.233333333333', '0.15', '9223372036854775806.5']);
    expect(await Sample.avg('ratio', { label: 'b' })).to.equal(null);
  });

  it('find the least and the greatest of any ordered type', async () => {
    expect([
      await Sample.min('wide'),
      await Sample.max('price'),
      await Sample.min('day'),
      await Sample.max('label'),
      await Sample.max('at'),
    ]).to.eql(['9.0000000002', '0.20', '2019-05-06', 'b', null]);
  });

  it('count and sum by group, null being one', async () => {
    expect(await Sample.countByGroup('label')).to.have.deep.members([
      { label: 'a', count: 2 },
      { label: 'b', count: 1 },
      { label: null, count: 1 },
    ]);
    expect(await Sample.sumByGroup('price', ['label'], { whole: gt(0), order: 'label desc' })).to.eql([
      { label: 'b', sum: '-10.00' },
      { label: 'a', sum: '0.30' },
    ]);
  });

  it('refuse what is no number, and a sum that a number cannot hold', async () => {
    await failure(Sample.sum('label'), QueryError, 'only numbers');
    await Sample.create({ whole: Number.MAX_SAFE_INTEGER });
    await failure(Sample.sum('whole'), QueryError, 'too large');
  });
});

onSqlEngines('findAllBySql', (engine) => {
  it('turns a template or a Kysely query into models, exactly and in its order', async () => {
    const values = {
      big: 1000000000000000002n,
      at: new Date(5),
      price: '2.30',
      data: { a: 1 },
      bytes: new Uint8Array([1]),
      flag: true,
      day: '2000-01-01',
    };
    await Sample.insertAll([values, { whole: 2 }]);
    const all = await Sample.findAllBy({ order: 'id desc' });
    expect(
      await Sample.findAllBySql(
        sql`select 1 as extra, samples.* from samples where id > ${0} order by id desc`,
      ),
    ).to.eql(all);
    expect(
      await Sample.findAllBySql(
        engine.database.kysely.selectFrom('samples').selectAll().orderBy('id', 'desc'),
      ),
    ).to.eql(all);
  });

  it('joins the transaction, the scope and the batch', async () => {
    const work = async () => {
      const made = [await fixture(Book), await fixture(Book)];
      expect(await Book.findAllBySql(sql`select * from books order by id`)).to.have.ordered.members(made);
      const books = await scope(() => Book.findAllBySql(sql`select * from books`));
      expect(
        await countQueries(() => scope(() => Promise.all(books.map((book) => book.getReviews())))),
      ).to.equal(1);
      throw new Abort();
    };
    await failure(transaction(work), Abort);
  });

  it("refuses a string, a missing column, and another table's id", async () => {
    await failure(Book.findAllBySql('select * from books'), QueryError, 'sql template');
    await failure(
      Book.findAllBySql(sql`select id from books`),
      QueryError,
      'does not answer the column "title"',
    );
    await failure(
      Book.findAllBySql(sql`select * from books join authors on authors.id = author_id`),
      QueryError,
      'answers twice the column "id"',
    );
  });
});

onVolatile('Hand-written SQL', (engine) => {
  it('is refused', async () => {
    const { database } = engine;
    const calls = [
      () => Book.findAllBySql(sql`select * from books`),
      () => database.query('select 1'),
      () => database.insertRow('wallets', {}),
      () => database.insertRows('wallets', [{}]),
      () => database.updateRows('wallets', { balance: 1 }, { id: 1 }),
      () => database.deleteRows('wallets', { id: 1 }),
      () => database.setRow('wallets', 'id', 1, {}),
      () => database.search('wallets').getRows(),
      () => database.model({ balance: 1 }).save('wallets'),
    ];
    for (const call of calls) await failure(call, UnsupportedError, 'STORM_TEST_URL');
  });
});
