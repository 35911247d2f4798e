import { expect } from 'chai';
import { connect, scope, StaleModelError, transaction, TransactionError } from 'storm-orm';
import { Folder, Purse } from '../generated/index.js';
import { onSqlEngines } from '../support/engines.js';
import { Abort, failure, pluck } from '../support/helpers.js';
import { IMPORT, Project } from '../support/project.js';

const LONG_AGO = new Date('2001-01-01T00:00:00Z');

onSqlEngines("Writing a model's table by its name", (engine) => {
  const old = () => Purse.create({ name: 'a', createdAt: LONG_AGO, updatedAt: LONG_AGO });
  const record = async () => (await engine.database.search('purses').getCollection())[0];

  const writes = {
    updateRows: (database) => database.updateRows('purses', { balance: 5 }, { name: 'a' }),
    setRow: (database) => database.setRow('purses', 'name', 'a', { balance: 5 }),
    'a record that was read': async () => (await record()).set('balance', 5).save('purses'),
    'a record that was made': (database) => database.model({ id: 1, balance: 5, version: 1 }).save('purses'),
  };
  for (const [name, write] of Object.entries(writes)) {
    it(`raises the version and updatedAt by ${name}, which makes a model stale`, async () => {
      const purse = await old();
      await write(engine.database);
      await failure(purse.setBalance(9).save(), StaleModelError);
      await purse.reload();
      expect([purse.balance, purse.version, purse.createdAt]).to.deep.equal([5, 2, LONG_AGO]);
      expect(purse.updatedAt).to.be.above(LONG_AGO);
    });
  }

  it('takes a given updatedAt, and a given version only if it is higher', async () => {
    const purse = await old();
    await engine.database.updateRows('purses', { version: 7, updated_at: LONG_AGO }, { id: 1 });
    await purse.reload();
    expect([purse.version, purse.updatedAt]).to.deep.equal([7, LONG_AGO]);
    await engine.database.updateRows('purses', { version: 3 }, { id: 1 });
    expect((await purse.reload()).version).to.equal(8);
  });

  it('saves a record again and again, and refuses one that is stale', async () => {
    await old();
    const [mine, yours] = [await record(), await record()];
    await mine.set('balance', 1).save('purses');
    await mine.set('balance', 2).save('purses');
    expect(mine.get('version')).to.equal(3);
    await failure(yours.set('balance', 9).save('purses'), StaleModelError, 'changed');
    await failure(mine.set('version', 2).set('balance', 9).save('purses'), StaleModelError);
    expect(await pluck(Purse.findAll(), 'balance')).to.deep.equal([2]);
  });

  it('refuses a record that was made from an older row', async () => {
    const purse = await old();
    const [row] = await engine.database.query('select * from purses');
    await purse.setBalance(9).save();
    await failure(engine.database.model(row).set('name', 'b').save('purses'), StaleModelError);
    expect(await Purse.countBy({ name: 'a', balance: 9 })).to.equal(1);
  });

  it("copies a record from another engine, and leaves it its own database's version", async () => {
    const other = await connect('sqlite::memory:');
    try {
      await other.createTables([Folder, Purse]);
      await scope(old, { database: other });
      await old();
      const [copied] = await other.search('purses').getCollection();
      await copied.set('balance', 4).save('purses', engine.database);
      await copied.save('purses');
      expect(await Purse.countBy({ balance: 4, version: 2, createdAt: LONG_AGO })).to.equal(1);
      expect(await other.query('select balance, version from purses')).to.deep.equal([
        { balance: 4, version: 2 },
      ]);
    } finally {
      await other.close();
    }
  });

  it('does not retry with a record from before the transaction, whose change would count twice', async () => {
    await old();
    const [early, attempts] = [await record(), []];
    const paying = (find) =>
      transaction(
        async () => {
          const each = await find();
          await each.set('balance', each.get('balance') + 10).save('purses');
          if (attempts.push(1) % 2 === 1) throw new TransactionError('Again.', { retryable: true });
        },
        { retries: 2 },
      );
    await paying(record);
    expect(await Purse.sum('balance')).to.equal(10);
    await engine.database.query('update purses set version = 1');
    await failure(
      paying(() => early),
      TransactionError,
      'inside the transaction',
    );
    expect(await Purse.sum('balance')).to.equal(10);
  });

  it('gives a record its version back after a rollback, so that it saves again', async () => {
    await old();
    const mine = (await record()).set('balance', 1);
    await failure(
      transaction(async () => {
        await mine.save('purses');
        throw new Abort();
      }),
      Abort,
    );
    await mine.save('purses');
    expect(await Purse.countBy({ balance: 1, version: 2 })).to.equal(1);
  });
});

describe('Writing an old table by its name', () => {
  const NOTES = `create table notes (id integer primary key, body text, rev integer not null, made integer not null, changed integer not null)`;
  const schema = (
    managed,
  ) => `${IMPORT}export const Note = defineModel({ timestamps: ${managed}, version: ${managed}, fields: {
    body: 'text', version: { type: 'integer', column: 'rev' },
    createdAt: { type: 'datetime', column: 'made', storedAs: 'epoch seconds' },
    updatedAt: { type: 'datetime', column: 'changed', storedAs: 'epoch seconds' } } });`;

  it("fills the model's own columns in their own spelling, and leaves other sets' tables alone", async () => {
    const project = new Project({ 'schema/note.ts': schema(true), 'plain/note.ts': schema(false) });
    await project.gen();
    await project.gen('--schema', 'plain', '--out', 'other');
    const { output } = await project.script(`
      import { connect, scope } from 'storm-orm';
      import { Note } from './generated/index.js';
      import { Note as Plain } from './other/index.js';
      const open = async (ddl, model?) => {
        const database = await connect('sqlite::memory:');
        await database.query(ddl);
        await scope(() => model?.count(), { database });
        return database;
      };
      const [ours, theirs, unrelated] = [await open('${NOTES}', Note), await open('${NOTES}', Plain), await open('create table notes (body text, rev integer)')];
      await ours.insertRow('notes', { body: 'a' });
      await ours.insertRows('notes', [{ body: 'a', made: 5 }]);
      await theirs.insertRow('notes', { body: 'a', rev: 1, made: 5, changed: 5 });
      await unrelated.insertRow('notes', { body: 'a', rev: 1 });
      const revisions = [];
      for (const database of [ours, theirs, unrelated]) {
        await database.updateRows('notes', { body: 'b' }, { body: 'a' });
        revisions.push((await database.query('select rev from notes')).map(({ rev }) => rev));
      }
      const ages = await ours.query('select unixepoch() - made between 0 and 600 as made, unixepoch() - changed between 0 and 600 as changed from notes');
      console.log(JSON.stringify([revisions, ages]));`);
    expect(JSON.parse(output)).to.deep.equal([
      [[2, 2], [1], [1]],
      [
        { made: 1, changed: 1 },
        { made: 0, changed: 1 },
      ],
    ]);
  });
});
