import { expect } from 'chai';
import { sql } from 'kysely';
import { ForeignKeyViolationError, QueryError, transaction, ValidationError } from 'storm-orm';
import { countQueries } from 'storm-orm/testing';
import { Country, Purse, Reader, Rectangle, Sample, Tag } from '../generated/index.js';
import { onEveryEngine, onServers, onSqlEngines } from '../support/engines.js';
import { failure, pluck, range } from '../support/helpers.js';

onEveryEngine('insertAll with skipDuplicates', () => {
  const insertNew = (Model, rows) => Model.insertAll(rows, { skipDuplicates: true });

  it('leaves out the rows that are there, or that came earlier, and counts the others', async () => {
    await Tag.create({ name: 'old' });
    const rows = ['a', 'old', 'b', 'a'].map((name) => ({ name, official: true }));
    expect(await countQueries(async () => expect(await insertNew(Tag, rows)).to.equal(2))).to.equal(1);
    expect(await pluck(Tag.findAllBy({ official: true }), 'name')).to.eql(['a', 'b']);
    expect([await insertNew(Country, [{ code: 'se' }]), await insertNew(Country, [{ code: 'se' }])]).to.eql([
      1, 0,
    ]);
  });

  it('leaves a transaction able to go on', async () => {
    await transaction(async () => {
      for (const count of [1, 0]) expect(await insertNew(Tag, [{ id: 7, name: 'a' }])).to.equal(count);
      expect((await Tag.create({ name: 'b' })).id).to.equal(8);
    });
  });

  it('skips nothing but duplicates', async () => {
    await failure(insertNew(Purse, [{ name: 'a' }, { name: 'b', folderId: 9 }]), ForeignKeyViolationError);
    await failure(insertNew(Country, [{ code: 'long' }]), ValidationError);
    expect(await Purse.count()).to.equal(0);
  });
});

onServers('insertAll with skipDuplicates', (engine) => {
  it('fails for a value that only the database knows to be too long', async () => {
    const narrow = (length) =>
      sql
        .raw(
          `alter table tags ${engine.dialect === 'mysql' ? `modify name varchar(${length}) not null` : `alter name type varchar(${length})`}`,
        )
        .execute(engine.database.kysely);
    await narrow(3);
    await failure(
      Tag.insertAll([{ name: 'a' }, { name: 'long' }], { skipDuplicates: true }),
      ValidationError,
    ).finally(() => narrow(255));
    expect(await Tag.count()).to.equal(0);
  });
});

onEveryEngine('insertAll', () => {
  it('can be given to map', async () => {
    expect(await Promise.all([[{ name: 'a' }], [{ name: 'b' }]].map(Tag.insertAll))).to.eql([1, 1]);
  });
});

onEveryEngine('insertAll with returning', () => {
  it('returns plain rows in the order given, with no more queries for a key', async () => {
    let ids;
    expect(
      await countQueries(
        async () =>
          (ids = await Tag.insertAll(
            range(3, (n) => ({ name: `t${n}` })),
            { returning: ['id'] },
          )),
      ),
    ).to.equal(1);
    expect(ids).to.eql([{ id: 1 }, { id: 2 }, { id: 3 }]);
    const mixed = [{ price: '2.3' }, { id: 40, at: new Date(5), data: { a: 1 } }, {}];
    expect(await Sample.insertAll(mixed, { returning: ['id', 'price', 'at', 'data'] })).to.eql([
      { id: 1, price: '2.30', at: null, data: null },
      { id: 40, price: null, at: new Date(5), data: { a: 1 } },
      { id: 41, price: null, at: null, data: null },
    ]);
    expect(await Reader.insertAll([], { returning: ['id_user'] })).to.eql([]);
  });

  it('keeps each id with its row over several statements', async () => {
    const returned = await Tag.insertAll(
      range(2100, (n) => ({ name: `t${n}` })),
      { returning: ['name', 'id'] },
    );
    expect(returned.map(({ name }) => name)).to.eql(range(2100, (n) => `t${n}`));
    expect((await Tag.find(returned[1500].id)).name).to.equal('t1501');
  });

  it('says what is wrong with its options, and inserts nothing', async () => {
    await failure(Tag.insertAll([{ name: 'a' }], { returning: ['nam'] }), QueryError, 'Did you mean "name"?');
    await failure(
      Tag.insertAll([{ name: 'a' }], { returning: ['id'], skipDuplicates: true }),
      QueryError,
      'cannot go with',
    );
    await failure(
      Tag.insertAll([{ name: 'a' }], { skipDuplicate: true }),
      QueryError,
      'Did you mean "skipDuplicates"?',
    );
    expect(await Tag.count()).to.equal(0);
  });
});

onSqlEngines('insertAll with returning', () => {
  it('returns what the database has computed', async () => {
    expect(await Rectangle.insertAll([{ width: 2 }, { width: 3 }], { returning: ['area'] })).to.eql([
      { area: 10 },
      { area: 15 },
    ]);
  });
});
