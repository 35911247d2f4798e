import { expect } from 'chai';
import { sql } from 'kysely';
import {
  gt,
  LooseRecord,
  QueryError,
  scope,
  StaleModelError,
  transaction,
  UniqueViolationError,
  UnsupportedError,
} from 'storm-orm';
import { fixture } from 'storm-orm/testing';
import { Author, Book, Wallet } from '../generated/index.js';
import { onSqlEngines } from '../support/engines.js';
import { Abort, failure, onConnection, pluck, range } from '../support/helpers.js';
import { onRigs, Rig } from '../support/rig.js';
import { loadSample, SAMPLES } from '../support/samples.js';

const AUTO = {
  sqlite: 'integer primary key',
  postgres: 'serial primary key',
  mysql: 'int auto_increment primary key',
};
const HOSTILE = [
  'x\'; drop table "user"; --',
  'x" or 1=1 --',
  'x` or 1=1 #',
  "\\' or 1=1 -- ",
  '1) or (1=1',
  ':name ? $1 %s',
];

async function forum(engine) {
  const rig = await Rig.start(engine);
  const auto = AUTO[engine.dialect];
  await rig.sql(
    `create table "user" (user_id ${auto}, user_name varchar(60), user_email varchar(60), user_active int default 0)`,
    `create table post (post_id ${auto}, post_user int, post_title varchar(60), post_created varchar(30))`,
    'create table friends (user_id int, friend varchar(20))',
  );
  await rig.database.insertRows(
    'user',
    ['Chris', 'Dan', 'Clark'].map((name) => ({
      user_name: name,
      user_email: `${name.toLowerCase()}@example.com`,
    })),
  );
  return rig;
}

onRigs('Tables without models', (engine) => {
  let database;
  const names = () => pluck(database.search('user').getRows(), 'user_name');
  const USER = engine.dialect === 'mysql' ? '`user`' : '"user"';
  beforeEach(async () => ({ database } = await forum(engine)));

  describe('query', () => {
    it('answers rows, and binds named values, with or without their colon', async () => {
      expect(await database.query(`select * from ${USER}`)).to.have.length(3);
      const text = `select user_name from ${USER} where user_name like :name and user_active = :active and user_id in (:ids) order by user_id`;
      expect(await database.query(text, { ':name': 'C%', active: 0, ids: [1, 2, 3] })).to.eql([
        { user_name: 'Chris' },
        { user_name: 'Clark' },
      ]);
    });

    it('leaves casts, strings and comments alone', async () => {
      const cast = engine.dialect === 'postgres' ? ':a::int' : ':a + 0';
      const [row] = await database.query(`select ':b it''s :c' as text, /* :d */ ${cast} as a -- :e\n`, {
        a: 5,
      });
      expect(row).to.eql({ text: ":b it's :c", a: 5 });
      if (engine.dialect === 'postgres')
        expect(
          await database.query("select $x$ :f $x$ as a, E'\\' :g' as b, 1 = any(:list) as c", { list: [1] }),
        ).to.eql([{ a: ' :f ', b: "' :g", c: true }]);
    });

    it('refuses a missing value, an object, a second statement, and two columns of one name', async () => {
      await failure(database.query('select :nam', { name: 1 }), QueryError, 'Did you mean "name"?');
      await failure(database.query('select :a', { a: { toSqlString: () => '1' } }), QueryError, 'an object');
      await failure(database.query('select 1; delete from post'), QueryError);
      await failure(database.query('select 1 as id, 2 as id'), QueryError, 'two columns named "id"');
    });
  });

  describe('writing rows', () => {
    it('inserts one and answers its id, or many with the defaults of what each leaves out', async () => {
      expect(await database.insertRow('user', { user_name: 'Eve', user_email: undefined })).to.equal(4);
      await database.insertRows('user', [{ user_id: 10, user_active: 1 }, { user_name: 'Gus' }]);
      expect(await database.search('user').setStart(4).setColumns('user_id', 'user_active').getRows()).to.eql(
        [
          { user_id: 10, user_active: 1 },
          { user_id: 11, user_active: 0 },
        ],
      );
      await failure(database.insertRow('user', [{}]), QueryError, 'insertRows()');
    });

    it('inserts 40,000 rows, all or none', async () => {
      const rows = range(40_000, (n) => ({ post_id: n, post_user: n }));
      await failure(database.insertRows('post', [...rows, rows[0]]), UniqueViolationError);
      expect([await database.search('post').getTotal(), await database.insertRows('post', rows)]).to.eql([
        0, 40_000,
      ]);
    });

    it('updates and deletes by filters of each kind', async () => {
      expect(await database.updateRows('user', { user_name: 'Chris2' }, [['user_id=%s', 1]])).to.equal(1);
      expect(
        await database.updateRows('user', { user_active: 1 }, [
          { user_id: [2, 3] },
          ["user_name = 'Dan' or user_id = 1 -- note"],
        ]),
      ).to.equal(1);
      expect([await database.deleteRows('user', ['user_active = %s', 1]), await names()]).to.eql([
        1,
        ['Chris2', 'Clark'],
      ]);
    });

    it('refuses an empty filter', async () => {
      for (const filter of [undefined, [], {}, '', ' ', [[]], { user_id: undefined }]) {
        await failure(database.deleteRows('user', filter), QueryError);
        await failure(database.updateRows('user', { user_name: 'x' }, filter), QueryError);
      }
      expect(await names()).to.eql(['Chris', 'Dan', 'Clark']);
    });

    it('sets a row: updates it, or makes one under concurrent calls, with no unique key to help', async () => {
      await database.setRow('user', 'user_email', 'chris@example.com', { user_name: 'Chris2' });
      await Promise.all(
        range(24, (n) =>
          database.setRow('user', 'user_email', `new${n % 3}@example.com`, { user_name: 'New' }),
        ),
      );
      expect(await names()).to.eql(['Chris2', 'Dan', 'Clark', 'New', 'New', 'New']);
    });
  });

  describe('search', () => {
    beforeEach(async () => {
      await database.insertRows('post', [
        { post_user: 1, post_title: 'a' },
        { post_user: 1, post_title: '100%' },
        { post_user: 9, post_title: 'c' },
      ]);
      await database.insertRows('friends', [
        { user_id: 1, friend: 'Brown' },
        { user_id: 8, friend: 'Green' },
      ]);
    });

    it('joins, filters, sorts and pages', async () => {
      const joined = database
        .search('user')
        .setColumns('*')
        .leftJoinUsing('friends', 'user_id')
        .innerJoinOn('post', 'post_user=user_id')
        .filterByUserName('Chris');
      joined
        .addFilter("friend LIKE '%s%%'", 'Br')
        .sortByUserId('ASC')
        .addSort('post_id', 'DESC')
        .setRange(25)
        .setStart(1);
      expect(await joined.getRows()).to.eql([
        {
          user_id: 1,
          user_name: 'Chris',
          user_email: 'chris@example.com',
          user_active: 0,
          friend: 'Brown',
          post_id: 1,
          post_user: 1,
          post_title: 'a',
          post_created: null,
        },
      ]);
      expect([
        await joined.getTotal(),
        (await joined.setRange(1).setPage(1).getCollection())[0].getPostTitle(),
      ]).to.eql([2, '100%']);
    });

    for (const [kind, on, using] of [
      ['inner', 2, 1],
      ['left', 4, 3],
      ['right', 3, 2],
      ['outer', 5, 4],
    ]) {
      it(`joins ${kind}, On and Using`, async () => {
        const joined = () => database.search('user')[`${kind}JoinUsing`]('friends', 'user_id');
        const totals = () =>
          Promise.all([
            database.search('user')[`${kind}JoinOn`]('post', 'post_user = user_id').getTotal(),
            joined()
              .getRows()
              .then(({ length }) => length),
          ]);
        if (kind === 'outer' && engine.dialect === 'mysql')
          await failure(totals, UnsupportedError, 'no full outer join');
        else expect(await totals()).to.eql([on, using]);
      });
    }

    it('changes its table, groups, and takes aggregates and expressions', async () => {
      const search = database.search('user').setTable('post').groupBy('post_user');
      expect([await search.getRows(), await search.getTotal()]).to.eql([
        [
          { post_user: 1, count: 2 },
          { post_user: 9, count: 1 },
        ],
        2,
      ]);
      search
        .setColumns(['post_user as owner', 'max(post_id) as last'], sql`min(post_id) + ${10}`.as('first'))
        .addSort('last', 'desc');
      expect(await search.getRow()).to.eql({ owner: 9, last: 3, first: 13 });
    });

    it('takes %s as a value only when it is given values, and wants as many as there are', async () => {
      const titles = (...filter) =>
        pluck(
          database
            .search('post')
            .addFilter(...filter)
            .getRows(),
          'post_title',
        );
      expect([
        await titles("post_title like '%%%s'", '%'),
        await titles("post_title like '%s%' or post_id % 2 = 0"),
        await titles("post_id %% 2 = %s and post_title = '%s'", 1, 'c'),
      ]).to.eql([['100%'], ['100%'], ['c']]);
      await failure(titles('post_id = %s or post_id = %s', 1), QueryError, 'more %s');
      await failure(titles('post_id = %s', 1, 2), QueryError, '2 values');
    });

    it('refuses two columns of one name unless one has an alias', async () => {
      const search = database.search('user').innerJoinOn('friends as f', `f.user_id = ${USER}.user_id`);
      await failure(search.getRows(), QueryError, 'two columns named "user_id"');
      expect(await search.setColumns('user.user_id', 'f.user_id as friend_id').getRows()).to.eql([
        { user_id: 1, friend_id: 1 },
      ]);
      await failure(search.filterByUserId(1).getRows(), QueryError, 'ambiguous');
    });

    it('has no query changed by hostile text in a value, a column, a table or a direction', async () => {
      for (const text of HOSTILE) {
        const id = await database.insertRow('user', { user_name: text });
        const found = [
          database.search('user').filterByUserName(text),
          database.search('user').addFilter("user_name = '%s'", text),
          database.search('user').addFilter("user_name like '%s'", text),
        ];
        for (const search of found) expect(await pluck(search.getRows(), 'user_id')).to.eql([id]);
        expect(await database.deleteRows('user', { user_name: text })).to.equal(1);

        const refused = [
          () => database.search(text).getRows(),
          () => database.search('user').setColumns(text).getRows(),
          () => database.search('user').setColumns(`count(${text})`).getRows(),
          () => database.search('user').setColumns(`user_id as ${text}`).getRows(),
          () => database.search('user').addSort(text).getRows(),
          () => database.search('user').sortByUserId(text),
          () => database.search('user').groupBy(text).getRows(),
          () => database.search('user').innerJoinUsing('friends', text).getRows(),
          () => database.search('user').setRange(text),
          () => database.insertRow(text, {}),
          () => database.insertRow('user', { [text]: 1 }),
          () => database.updateRows('user', { [text]: 1 }, { user_id: 1 }),
          () => database.deleteRows('user', { [text]: 1 }),
          () => database.deleteRows(text, { user_id: 1 }),
          () => database.setRow('user', text, 1, {}),
        ];
        for (const call of refused) await failure(call, QueryError);
      }
      expect(await names()).to.eql(['Chris', 'Dan', 'Clark']);
    });
  });

  describe('loose records', () => {
    it('are reached by method, property or key, and save only the columns that the table has', async () => {
      const record = database.model().setUserName('Eve').setAnyThing(1).set('save', 2);
      record['user_email'] = 'eve@example.com';
      expect([
        record.getUserEmail(),
        record.user_name,
        record.any_thing,
        record.get('save'),
        record.getNothing(),
      ]).to.eql(['eve@example.com', 'Eve', 1, 2, undefined]);
      await (await record.save('user')).setUserName('Eva').save('user');
      expect([record.user_id, await names()]).to.eql([4, ['Chris', 'Dan', 'Clark', 'Eva']]);
      await failure(record.save('post'), QueryError, 'no column of post');
    });

    it('save one joined row into two tables, by update or insert, and into another database', async () => {
      const record = database.model({ user_id: 1, user_name: 'Chris2', post_user: 1, post_title: 'My Post' });
      await record.save(['user', 'post']);
      expect([
        (await names())[0],
        await pluck(database.search('post').getRows(), 'post_title'),
        record.post_id,
      ]).to.eql(['Chris2', ['My Post'], 1]);
      const other = await forum(engine);
      await record.save('post', other.database);
      expect(await other.database.search('post').getRows()).to.eql(await database.search('post').getRows());
    });

    it('write only what changed once they are loaded, and notice a row that is gone', async () => {
      const [chris, dan] = await database.search('user').getCollection();
      await database.updateRows('user', { user_email: 'changed meanwhile' }, { user_id: 1 });
      await chris.setUserName('Chris2').save('user');
      expect(await database.search('user').getRow()).to.include({
        user_name: 'Chris2',
        user_email: 'changed meanwhile',
      });
      await database.deleteRows('user', { user_id: 2 });
      await failure(dan.setUserName('x').save('user'), StaleModelError);
      const [keyless] = await database.search('user').setColumns('user_name').getCollection();
      await failure(keyless.setUserName('x').save('user'), QueryError, 'without its primary key');
    });

    it('are changed in bulk, in a collection', async () => {
      class Shouter extends LooseRecord {
        shout() {
          return this.getUserName().toUpperCase();
        }
      }
      const records = (await database.search('user').sortByUserId().getCollection())
        .setModel(Shouter)
        .setUserActive(1)
        .cut(1)
        .add({ user_name: 'Eve' });
      records[0]['user_email'] = 'new@example.com';
      expect([records.count(), [...records].map((record) => record.shout()), records.get()[2]]).to.eql([
        3,
        ['CHRIS', 'CLARK', 'EVE'],
        { user_name: 'Eve' },
      ]);
      await records.save('user');
      await records
        .setPostTitle('A post')
        .copy('user_id', 'post_user')
        .setPostCreated(1_600_000_000)
        .formatTime('post_created', 'MMMM D, YYYY h:mma')
        .save('post');
      expect([
        await pluck(database.search('user').getRows(), 'user_active'),
        await pluck(database.search('post').getRows(), 'post_user'),
      ]).to.eql([
        [1, 0, 1, 0],
        [1, 3, 4],
      ]);
      expect((await database.search('post').getRow()).post_created).to.equal('September 13, 2020 12:26pm');
      expect(() => records.copy('usr_id', 'x')).to.throw(QueryError, 'Did you mean "user_id"?');
      expect(() => records.formatTime('user_name')).to.throw(QueryError, 'no date');
    });
  });
});

onSqlEngines('Tables that have models', (engine) => {
  it('match no text by a number that is not its spelling', async () => {
    await Wallet.insertAll([{ owner: 'ada' }, { owner: '042' }, { owner: '42' }]);
    expect(await engine.database.deleteRows('wallets', { owner: [0, 42] })).to.equal(1);
    expect(
      await engine.database.search('wallets').filterBy('owner', 0).filterBy('balance', 100).getTotal(),
    ).to.equal(0);
  });

  it('are saved from a join with themselves into the first row alone', async () => {
    await Wallet.insertAll([{ owner: 'a' }, { owner: 'b' }]);
    const [record] = await engine.database
      .search('wallets as one')
      .innerJoinOn('wallets as two', 'two.id = one.id + 1')
      .setColumns('two.id as next', 'two.owner as heir', 'one.id', 'one.owner')
      .getCollection();
    await record.set('owner', 'edited').save('wallets');
    await failure(record.set('heir', 'edited').save('wallets'), QueryError, 'another row of wallets');
    expect(await pluck(Wallet.findAll(), 'owner')).to.eql(['edited', 'b']);
  });

  it('refuse a record with two keys for one column', async () => {
    await fixture(Book);
    const [record] = await engine.database.search('books').getCollection();
    await failure(
      record.set('translatorId', 1).save('books'),
      QueryError,
      'both translatorId and translator_id',
    );
  });

  it('number the rows whose id is null', async () => {
    await engine.database.insertRows('wallets', [{ id: null }, { id: null }]);
    expect(await pluck(Wallet.findAll())).to.eql([1, 2]);
  });

  it("show no literal in a filter's error", async () => {
    const search = engine.database.search('wallets').addFilter("owner = 'secret' and id = %s", 1, 2);
    expect((await failure(search.getRows(), QueryError, 'has 1 %s')).message).to.not.include('secret');
  });

  it('take several values in one set(), and no operator', async () => {
    const { database } = engine;
    await database.model({ owner: 'a' }).set({ balance: 1 }).save('wallets');
    await database.collection([{}, {}]).set({ owner: 'b', balance: 2 }).save('wallets');
    expect(await pluck(Wallet.findAll(), 'balance')).to.eql([1, 2, 2]);
    await failure(() => database.model().set(5), QueryError, 'a key and a value');
    await failure(
      database.search('wallets').filterBy('balance', gt(1)).getRows(),
      QueryError,
      'is an operator',
    );
  });

  it("never hand one table's id to another", async () => {
    const { database } = engine;
    await fixture(Author, {
      id: 2,
      name: 'Ada',
      books: [
        { id: 1, title: 'first' },
        { id: 2, title: 'second' },
      ],
    });
    const search = database
      .search('authors')
      .innerJoinOn('books', 'author_id = authors.id')
      .filterByTitle('first');
    const [aliased] = await search.setColumns('authors.*', 'books.id as book_id', 'title').getCollection();
    await aliased.setName('Lovelace').setTitle('Notes').save(['authors', 'books']);
    const [partial] = await database
      .search('authors')
      .innerJoinOn('books', 'author_id = authors.id')
      .setColumns('authors.*', 'title')
      .getCollection();
    await failure(partial.setTitle('lost').save('books'), QueryError, 'without its primary key');
    const both = await database
      .model({ name: 'Bob', title: 'third', author_id: 2 })
      .save(['authors', 'books']);
    await both.setTitle('third, again').save('books');
    expect([await pluck(Author.findAll(), 'name'), await pluck(Book.findAll(), 'title')]).to.eql([
      ['Lovelace', 'Bob'],
      ['Notes', 'second', 'third, again'],
    ]);
  });

  it('keep the identity map true, and join the transaction', () =>
    onConnection({ url: engine.url }, async (database) => {
      const wallet = await Wallet.create({});
      await database.updateRows('wallets', { balance: 1 }, { id: 1 });
      expect((await Wallet.find(1)).balance).to.equal(1);
      const record = database.model({ owner: 'new' });
      const work = async () => {
        await database.setRow('wallets', 'id', 1, { balance: 2 });
        await record.save('wallets');
        expect([(await Wallet.find(1)).balance, await scope(() => Wallet.count())]).to.eql([2, 2]);
        throw new Abort();
      };
      await failure(transaction(work), Abort);
      expect([wallet.balance, record.get(), await Wallet.count()]).to.eql([1, { owner: 'new' }, 1]);
      await database.deleteRows('wallets', { id: 1 });
      expect(await Wallet.find(1)).to.equal(null);
    }));
});

onRigs('On Chinook', (engine) => {
  if (!SAMPLES) return it('skipped, since STORM_SAMPLES does not name the folder of the samples');

  it('joins and totals match hand-written SQL', async () => {
    const rig = await Rig.start(engine);
    loadSample(rig, 'chinook');
    const spelt = (text) =>
      engine.dialect === 'postgres' ? text.replace(/(?<=[a-z])(?=[A-Z])/g, '_').toLowerCase() : text;
    const byHand = (text) => rig.sql(spelt(text));
    const artists = () => rig.database.search(spelt('Artist')).leftJoinUsing(spelt('Album'), 'ArtistId');
    expect([await artists().getTotal(), await artists().filterByAlbumId(null).getTotal()]).to.eql([418, 71]);

    const longest = artists()
      .innerJoinUsing(spelt('Track'), 'AlbumId')
      .addFilter('Milliseconds > %s', 300_000)
      .groupBy('ArtistId')
      .setColumns('ArtistId', 'count(*) as tracks', 'sum(Bytes) as size')
      .addSort('tracks', 'desc')
      .setPage(2);
    const text =
      'select ArtistId, count(*) as tracks, sum(Bytes) as size from Album join Track on Track.AlbumId = Album.AlbumId where Milliseconds > 300000 group by ArtistId order by tracks desc, ArtistId';
    expect([await longest.getRows(), await longest.getTotal()]).to.eql([
      await byHand(`${text} limit 25 offset 25`),
      (await byHand(text)).length,
    ]);

    await rig.pull();
    await rig.withModels(async ({ Invoice }) => {
      const countries = await byHand(
        'select BillingCountry as country, sum(Total) as total from Invoice group by BillingCountry order by BillingCountry',
      );
      expect(await Invoice.sum('total')).to.equal('2328.60');
      expect(await Invoice.sumByGroup('total', 'billingCountry')).to.eql(
        countries.map(({ country, total }) => ({ billingCountry: country, sum: Number(total).toFixed(2) })),
      );
    });
  });
});
