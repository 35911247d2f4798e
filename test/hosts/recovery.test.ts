import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import { connect, ConnectionError, QueryError, transaction, TransactionError } from 'storm-orm';
import { migrate } from 'storm-orm/migrate';
import { Sample, Wallet } from '../generated/index.js';
import { eventually, sqlOn } from '../servers/process.js';
import { onEngines, onServers } from '../support/engines.js';
import { failure, onConnection, onEveryConnection, pluck, range } from '../support/helpers.js';
import { on, onRigs, Rig } from '../support/rig.js';

onEngines(
  (engine) => engine.name === 'postgres',
  'A connection whose prepared statements are gone',
  (engine) => {
    const afterLoss = (text, work) =>
      onConnection({ url: engine.url, pool: { max: 1 }, statementTimeoutMs: 20_000 }, async (database) => {
        await Wallet.create({});
        await database.query(text);
        await work(database);
        expect(await Wallet.count()).to.equal(2);
      });

    for (const text of ['discard all', 'deallocate all', 'reset all']) {
      it(`goes on after ${text}, with its time limit`, () =>
        afterLoss(text, async (database) => {
          await transaction(() => Wallet.create({}));
          expect(await database.query('show statement_timeout')).to.eql([{ statement_timeout: '20s' }]);
        }));
    }

    it('goes on after a COPY that waits for data', () =>
      onConnection({ url: engine.url, pool: { max: 1 } }, async (database) => {
        await failure(database.query('copy wallets from stdin'), QueryError, 'insertAll');
        expect(await Wallet.count()).to.equal(0);
      }));

    const UNSEEN = "do $$ begin execute 'deallocate all'; end $$";
    it('goes on when it could not see them go', () => afterLoss(UNSEEN, () => Wallet.create({})));

    it('fails one transaction then, which may be run again', () =>
      afterLoss(UNSEEN, async () => {
        const work = () => transaction(() => Wallet.create({}));
        expect((await failure(work(), TransactionError)).retryable).to.equal(true);
        await work();
      }));
  },
);

onRigs(
  'A column whose type another process changes',
  (engine) => {
    const retype = (rig, to) =>
      rig.sql(
        engine.dialect === 'postgres'
          ? `alter table things alter v type ${to} using v::text::${to}`
          : `alter table things modify v ${to}`,
      );
    const CODE = '00000000-0000-4000-8000-000000000000';
    const AT = new Date('2020-01-02T03:04:05Z');
    const timestamp = engine.dialect === 'postgres' ? 'timestamp' : 'datetime';
    const CHANGES = [
      { type: 'integer', from: 'bigint', to: 'decimal(20)', before: 1, after: 2 ** 40 },
      { type: 'datetime', from: 'date', to: timestamp, before: new Date('2020-01-02'), after: AT },
      { type: 'string', from: 'integer', to: 'varchar(40)', before: '1', after: 'one' },
      ...(engine.dialect === 'postgres'
        ? [
            { type: 'string', from: 'uuid', to: 'text', before: CODE, after: 'no uuid' },
            { type: 'string', from: 'text', to: 'uuid', before: CODE, after: CODE.replace(/0$/, '1') },
          ]
        : []),
    ];

    for (const { type, from, to, before, after } of CHANGES) {
      it(`is written and read rightly on every connection, from ${from} to ${to}`, async () => {
        const rig = await Rig.start(engine);
        await rig.change({ Thing: { fields: { v: { type, sqlType: from } } } });
        await rig.withModels(({ Thing }) =>
          onConnection({ url: rig.url, pool: { max: 4 } }, async () => {
            const use = async (v) => {
              await Thing.insertAll([{ v }]);
              await Thing.countBy({ v });
              expect(await pluck(Thing.findAll(), 'v')).to.deep.include(v);
            };
            await onEveryConnection(4, () => use(before));
            await retype(rig, to);
            await use(after);
            await onEveryConnection(4, () => use(after));
            expect((await pluck(Thing.findAll(), 'v')).slice(4)).to.eql(range(5, () => after));
          }),
        );
      });
    }
  },
  (engine) => engine.server,
);

onRigs(
  'A role with few rights to a sequence',
  (engine) => {
    const role = `storm_test_${process.pid}`;
    before(() => sqlOn(engine.serverUrl, `create role ${role}`));
    after(() => sqlOn(engine.serverUrl, `drop role ${role}`));

    for (const [rights, next] of [['none'], ['select'], ['update'], ['usage', 51], ['usage, update', 51]]) {
      it(`inserts a row with an id of its own, with ${rights}`, async () => {
        const rig = await Rig.start(engine);
        await rig.database.createTables([Wallet]);
        await rig.sql(
          `grant all on wallets to ${role}`,
          ...(rights === 'none' ? [] : [`grant ${rights} on sequence wallets_id_seq to ${role}`]),
        );
        await onConnection({ url: `${rig.url}?options=-c%20role=${role}` }, async () => {
          await Wallet.create({ id: 50 });
          expect((await Wallet.create({})).id).to.equal(next ?? 1);
        });
      });
    }

    it('inserts an id that is beyond the sequence', async () => {
      const rig = await Rig.start(engine);
      await rig.database.createTables([Wallet]);
      await rig.sql('alter table wallets alter id set maxvalue 100');
      await onConnection({ url: rig.url }, async () =>
        expect([(await Wallet.create({ id: 500 })).id, (await Wallet.create({})).id]).to.eql([500, 1]),
      );
    });
  },
  on('postgres'),
);

onRigs(
  'The wait for the migration lock',
  (engine) => {
    it('is not cut short by statementTimeoutMs', async () => {
      const rig = await Rig.start(engine);
      const folder = rig.path('migrations');
      rig.write({
        'migrations/0001_slow.ts': `export default { format: 1, follows: null, down: [], up: [() => globalThis.slowStep()] };`,
      });
      let [runs, finish] = [0, undefined];
      globalThis.slowStep = () => (runs++, new Promise((resolve) => (finish = resolve)));
      const first = migrate({ url: rig.url, folder });
      await eventually(() => expect(runs).to.equal(1));
      await onConnection({ url: rig.url, statementTimeoutMs: 700 }, async (database) => {
        const [second] = await Promise.all([migrate({ database, folder }), sleep(1200).then(finish)]);
        expect([await first, second, runs]).to.eql([['0001_slow'], [], 1]);
      }).finally(() => delete globalThis.slowStep);
    });
  },
  (engine) => engine.server,
);

onServers('Rows with long JSON', () => {
  it('can be ordered', async () => {
    await Sample.insertAll(
      range(20, (n) => ({ whole: -n, data: 'x'.repeat(n === 1 ? 2_000_000 : 270_000) })),
    );
    for (const around of [(work) => work(), transaction])
      expect(await around(() => pluck(Sample.findAll({ order: 'whole' })))).to.eql(range(20).reverse());
  });
});

describe('The default database', () => {
  it('is named as the cause when it has closed and another is open', async () => {
    const [first, second] = [await connect('volatile:'), await connect('volatile:')];
    await first.close();
    await failure(Wallet.count(), ConnectionError, 'from the first connect(), was closed').finally(() =>
      second.close(),
    );
    await failure(Wallet.count(), ConnectionError, 'Call connect(url) first');
  });
});
