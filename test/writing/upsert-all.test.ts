import { expect } from 'chai';
import {
  ForeignKeyViolationError,
  QueryError,
  scope,
  transaction,
  UniqueViolationError,
  ValidationError,
} from 'storm-orm';
import { countQueries } from 'storm-orm/testing';
import { Author, Book, BookTag, Folder, Item, Member, Purse, Sheet, Tag } from '../generated/index.js';
import { onEveryEngine, onServers } from '../support/engines.js';
import { failure, pluck, range } from '../support/helpers.js';

const stored = async (Model, ...fields) =>
  (await scope(() => Model.findAll({}, { withDeleted: true }))).map((model) =>
    fields.map((field) => model[field]),
  );

onEveryEngine('upsertAll', (engine) => {
  it('updates the rows that exist and inserts the others, in one statement', async () => {
    await Tag.insertAll(range(100, (n) => ({ name: `tag ${2 * n}` })));
    const rows = range(200, (n) => ({ name: `tag ${n}`, official: true }));
    expect(
      await countQueries(async () => expect(await Tag.upsertAll(rows, { on: 'name' })).to.equal(200)),
    ).to.equal(1);
    expect([await Tag.count(), await Tag.countBy({ official: true }), (await Tag.find(1)).name]).to.eql([
      200,
      200,
      'tag 2',
    ]);
    expect(await countQueries(() => Tag.upsertAll([]))).to.equal(0);
  });

  it('leaves an absent field alone in a row that exists, and gives it its default in a new one', async () => {
    await Purse.insertAll([
      { name: 'a', balance: 5, pin: '1' },
      { name: 'b', balance: 6, pin: '2' },
    ]);
    await Purse.upsertAll(
      [
        { name: 'a', pin: null },
        { name: 'c', pin: '3' },
        { name: 'b', balance: 7 },
      ],
      { on: 'name' },
    );
    expect(await stored(Purse, 'name', 'balance', 'pin')).to.eql([
      ['a', 5, null],
      ['b', 7, '2'],
      ['c', 0, '3'],
    ]);
  });

  it('updates only the fields in update, and never a primary key', async () => {
    await Purse.create({ name: 'a', balance: 5, pin: '1' });
    await Purse.upsertAll(
      [
        { name: 'a', balance: 6, pin: '2' },
        { name: 'b', balance: 7, pin: '3' },
      ],
      { on: 'name', update: ['balance'] },
    );
    await Purse.upsertAll([{ name: 'a', balance: 9 }], { on: 'name', update: [] });
    await Purse.upsertAll([{ id: 50, name: 'a' }], { on: 'name' });
    expect(await stored(Purse, 'balance', 'pin')).to.eql([
      [6, '1'],
      [7, '3'],
    ]);
    expect((await Purse.findFirstBy({ name: 'a' })).id).to.equal(1);
  });

  it('keeps up versions and timestamps, and shows in the scope', async () => {
    const long = new Date('2001-01-01');
    await Purse.insertAll(['a', 'b'].map((name) => ({ name, createdAt: long, updatedAt: long })));
    await scope(async () => {
      await Purse.find(1);
      await Purse.upsertAll([{ name: 'a', balance: 1 }, { name: 'b' }], { on: 'name' });
      const [changed, untouched] = [await Purse.find(1), await Purse.find(2)];
      expect(changed).to.deep.include({ balance: 1, version: 2, createdAt: long });
      expect(changed.updatedAt).to.be.above(long);
      expect(untouched).to.deep.include({ version: 1, updatedAt: long });
    });
  });

  it('brings back a row that is soft-deleted', async () => {
    await Folder.insertAll(['a', 'b', 'c'].map((name) => ({ name })));
    await Folder.deleteBy({ name: ['a', 'b'] });
    await Folder.upsertAll([{ name: 'a', size: 1 }, { name: 'b' }, { name: 'c' }], { on: 'name' });
    expect(await stored(Folder, 'deletedAt', 'version')).to.eql([
      [null, 3],
      [null, 3],
      [null, 1],
    ]);
  });

  it('deletes no row by a deletedAt that update leaves out', async () => {
    await Folder.create({ name: 'a' });
    await Folder.upsertAll([{ name: 'a', size: 1, deletedAt: new Date() }], { on: 'name', update: ['size'] });
    expect(await stored(Folder, 'size', 'deletedAt')).to.eql([[1, null]]);
  });

  it('updates rows that lack required fields, which it cannot insert', async () => {
    const author = await Author.create({ name: 'Ada' });
    await Book.insertAll(range(150, (n) => ({ title: `Book ${n}`, author })));
    expect(await countQueries(() => Book.upsertAll(range(100, (id) => ({ id, pages: id }))))).to.equal(1);
    await Book.upsertAll([{ id: 1 }]);
    expect((await stored(Book, 'title', 'pages')).slice(98, 101)).to.eql([
      ['Book 99', 99],
      ['Book 100', 100],
      ['Book 101', 100],
    ]);
    await failure(
      Book.upsertAll([
        { id: 1, pages: 7 },
        { id: 999, pages: 7 },
      ]),
      ValidationError,
      'row 2: title is required',
    );
    await failure(Book.upsertAll([{ id: 999 }]), ValidationError, 'row 1: title is required');
    expect((await Book.find(1)).pages).to.equal(1);
  });

  it('takes a composite key, and parents for their keys', async () => {
    const book = await Book.create({ title: 'Notes', author: { name: 'Ada' }, tags: [{ name: 'old' }] });
    const [old, fresh] = [await Tag.find(1), await Tag.create({ name: 'new' })];
    await BookTag.upsertAll([old, fresh].map((tag) => ({ book, tag, note: tag.name })));
    expect(await stored(BookTag, 'tagId', 'note')).to.eql([
      [1, 'old'],
      [2, 'new'],
    ]);
  });

  it('fails on another unique key, and writes nothing', async () => {
    await Member.insertAll([
      { login: 'ada', secret: 'one' },
      { login: 'bob', secret: 'two' },
    ]);
    for (const clash of [
      { login: 'eve', secret: 'one' },
      { login: 'bob', secret: 'one' },
    ])
      await failure(
        Member.upsertAll([{ login: 'new', secret: 'three' }, clash], { on: 'login' }),
        UniqueViolationError,
      );
    expect(await stored(Member, 'login', 'secret')).to.eql([
      ['ada', 'one'],
      ['bob', 'two'],
    ]);
  });

  it('writes all or none over several statements', async () => {
    await failure(
      Purse.upsertAll(
        [
          { name: 'a', balance: 1 },
          { name: 'b', folderId: 9 },
        ],
        { on: 'name' },
      ),
      ForeignKeyViolationError,
    );
    expect(await Purse.count()).to.equal(0);
  });

  it('says what is wrong before any query', async () => {
    const mistakes = [
      [
        [{ name: 'a' }, { name: 'b' }, { name: 'a' }],
        { on: 'name' },
        QueryError,
        'rows 1 and 3 have the same name',
      ],
      [[{ balance: 1 }], { on: 'name' }, QueryError, 'row 1 needs a value for name'],
      [[{ name: 'a' }], { on: 'balance' }, QueryError, 'must name a unique key'],
      [[{ name: 'a' }], { on: 'name', update: ['balanc'] }, QueryError, 'Did you mean "balance"?'],
      [[{ name: 'a' }], { on: 'name', update: ['id'] }, QueryError, 'cannot name id'],
      [[{ name: 'a' }], { on: 'name', update: 'balance' }, QueryError, 'a list'],
      [
        [{ name: 'a' }, { name: 'b', balance: -1 }],
        { on: 'name' },
        ValidationError,
        'row 2: balance must be at least 0',
      ],
      [{ name: 'a' }, { on: 'name' }, QueryError, 'use upsert()'],
      ...(engine.dialect === 'mysql'
        ? [[[{ name: 'a' }, { name: 'Á ' }], { on: 'name' }, QueryError, 'the same name']]
        : []),
    ];
    for (const [rows, options, kind, message] of mistakes)
      expect(await countQueries(() => failure(Purse.upsertAll(rows, options), kind, message))).to.equal(0);
  });

  it('reaches no limit on parameters, with one statement for each chunk', async () => {
    const count = process.env.STORM_FAULTS === 'full' ? 100_000 : 2500;
    const rows = range(count, (n) => ({ name: `item ${n}`, whole: n }));
    expect(await countQueries(() => Item.upsertAll(rows, { on: 'name' }))).to.equal(Math.ceil(count / 1000));
    await Folder.create({});
    await Sheet.insertAll(range(count, () => ({ folderId: 1 })));
    expect(await countQueries(() => Sheet.upsertAll(range(count, (id) => ({ id, title: 'x' }))))).to.equal(
      Math.ceil(count / 200),
    );
    expect([await Item.sum('whole'), await Sheet.countBy({ title: 'x' })]).to.eql([
      (count * (count + 1)) / 2,
      count,
    ]);
  }).timeout(600_000);
});

onServers('Two transactions that upsert the same keys in opposite orders', () => {
  it('both succeed, with retries', async () => {
    const names = range(300, (n) => `tag ${n}`);
    const upsert = (list) =>
      transaction(
        () =>
          Tag.upsertAll(
            list.map((name) => ({ name, official: true })),
            { on: 'name' },
          ),
        { retries: 5 },
      );
    await Promise.all([upsert(names), upsert(names.toReversed())]);
    expect(await pluck(Tag.findAll(), 'name')).to.have.members(names);
  });
});
