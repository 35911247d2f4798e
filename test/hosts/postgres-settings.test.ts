import { expect } from 'chai';
import { Kysely, PostgresDialect, sql } from 'kysely';
import pg from 'pg';
import { scope, transaction, TransactionError } from 'storm-orm';
import { Sample, Wallet } from '../generated/index.js';
import { onEngines } from '../support/engines.js';
import { aborted, failure, onConnection, pluck, whileHeld } from '../support/helpers.js';
import { on, onRigs, Rig } from '../support/rig.js';
import { expectSameValues, ROWS } from './awkward-values.js';

const SETTINGS = [
  'bytea_output=escape',
  'extra_float_digits=0',
  'extra_float_digits=-15',
  'DateStyle=SQL,DMY',
  'DateStyle=German',
  'DateStyle=Postgres,MDY',
  'TimeZone=Europe/Berlin',
  'TimeZone=America/New_York',
  'client_encoding=LATIN1',
  'standard_conforming_strings=off',
  'array_nulls=off',
  'transform_null_equals=on',
  'default_transaction_isolation=serializable',
];

const under = (url, ...settings) =>
  `${url}?options=${encodeURIComponent(settings.map((each) => `-c ${each}`).join(' '))}`;

onEngines(
  (engine) => engine.name === 'postgres',
  "PostgreSQL's settings",
  (engine) => {
    for (const setting of SETTINGS) {
      it(`give models the same values under ${setting}`, () =>
        onConnection({ url: under(engine.url, setting) }, expectSameValues));
    }

    it('give models the same values when hand-written SQL has changed them', () =>
      onConnection({ url: engine.url, pool: { max: 1 } }, async (database) => {
        for (const setting of SETTINGS.filter((each) => !each.startsWith('client')))
          await database.query(`set ${setting.replace('=', " = '")}'`);
        await expectSameValues(database);
      }));

    it("give models the same values on the application's own Kysely instance", async () => {
      await Sample.insertAll(ROWS);
      for (const zone of ['Europe/Berlin', 'America/New_York']) {
        const url = under(
          engine.url,
          'bytea_output=escape',
          'extra_float_digits=0',
          'DateStyle=SQL,DMY',
          `TimeZone=${zone}`,
        );
        const kysely = new Kysely({
          dialect: new PostgresDialect({ pool: new pg.Pool({ connectionString: url }) }),
        });
        await onConnection({ kysely, dialect: 'postgres' }, async () => {
          (await Sample.findAll()).get().forEach((sample, n) => expect(sample).to.deep.include(ROWS[n]));
        }).finally(() => kysely.destroy());
      }
    });

    it('stay as they were for hand-written SQL, through transactions and savepoints', () =>
      onConnection(
        { url: under(engine.url, 'TimeZone=Asia/Tokyo', 'DateStyle=SQL,DMY'), pool: { max: 1 } },
        async (database) => {
          const expectSession = async (zone) => {
            const [session] = await database.query(
              "select current_setting('TimeZone') as zone, date '2001-02-03'::text as day",
            );
            expect(session).to.eql({ zone, day: '03/02/2001' });
            expect(await scope(() => pluck(Sample.findAll(), 'day'), { database })).to.eql(['2001-02-03']);
          };
          await Sample.create({ day: '2001-02-03', at: new Date('2001-02-03T20:00:00Z') });
          await expectSession('Asia/Tokyo');
          await transaction(async () => {
            await expectSession('Asia/Tokyo');
            await aborted(async () => {
              await database.query("set local timezone = 'Asia/Dubai'");
              await expectSession('Asia/Dubai');
              await Sample.count();
            });
            await expectSession('Asia/Tokyo');
            await transaction(() => Sample.count());
            await expectSession('Asia/Tokyo');
            expect(await Sample.countBy({ where: sql`at::date = '2001-02-04'` })).to.equal(1);
          });
          await expectSession('Asia/Tokyo');
          // As text, where pg would return null.
          expect(await database.query('select at from samples')).to.eql([{ at: '04/02/2001 05:00:00 JST' }]);
        },
      ));

    it("are not disturbed by a RESET of another, and come back to the URL's after their own", () =>
      onConnection({ url: `${engine.url}?schema=shop`, pool: { max: 1 } }, async (database) => {
        const shown = async (name) => Object.values((await database.query(`show ${name}`))[0])[0];
        const zone = await shown('timezone');
        await transaction(async () => {
          for (const text of [
            "set local timezone = 'Asia/Tokyo'",
            'set local search_path = tenant',
            'reset role',
          ])
            await database.query(text);
          expect(await shown('search_path')).to.equal('tenant');
        });
        for (const text of ['reset search_path', 'set search_path to default']) {
          await database.query(text);
          expect([await shown('timezone'), await shown('search_path')]).to.eql([zone, '"shop"']);
        }
      }));

    it('make a wait for a lock that times out retryable', async () => {
      await Wallet.create({});
      const update = () => failure(Wallet.updateBy({ id: 1 }, { balance: 1 }), TransactionError);
      await whileHeld(
        () => Wallet.find(1, { lock: 'update' }),
        () =>
          onConnection({ url: `${engine.url}?lock_timeout=50` }, async () =>
            expect((await update()).retryable).to.equal(true),
          ),
      );
    });
  },
);

onRigs(
  "A PostgreSQL database's own settings",
  (engine) => {
    async function rigUnder(...settings) {
      const rig = await Rig.start(engine);
      await rig.sql(
        ...settings.map((setting) => `alter database ${new URL(rig.url).pathname.slice(1)} set ${setting}`),
      );
      return rig;
    }
    const withModels = (rig, work) =>
      rig.withModels((models) => onConnection({ url: rig.url }, () => work(models)));

    it('do not move the default of a column with no zone, in a migration or in an insert', async () => {
      const rig = await rigUnder("timezone = 'America/New_York'");
      await rig.change({ Thing: { fields: {} } });
      await rig.sql('insert into things default values');
      await rig.change({
        Thing: {
          fields: {
            due: { type: 'datetime', sqlType: 'timestamp', defaultSql: "now() + interval '1 hour'" },
          },
        },
      });
      await withModels(rig, async ({ Thing }) => {
        await Thing.create({});
        await transaction(() => Thing.insertAll([{}]));
        const hours = (await Thing.findAll()).map(({ due }) => Math.round((due - Date.now()) / 3_600_000));
        expect(hours).to.eql([1, 1, 1]);
      });
    });

    it('change nothing in what is pulled, checked and read as text', async () => {
      const rig = await rigUnder(
        "datestyle = 'SQL, DMY'",
        "intervalstyle = 'iso_8601'",
        'standard_conforming_strings = off',
        'quote_all_identifiers = on',
        'array_nulls = off',
      );
      await rig.sql(
        "create table things (id serial primary key, day date default '2001-02-03', path text default 'a\\b', span interval default '90 minutes', tags text[])",
      );
      await rig.pull();
      expect(rig.read('v1/schema/thing.ts'))
        .to.include("default: '2001-02-03'")
        .and.include("default: 'a\\\\b'");
      await rig.migrate('baseline');
      expect(await rig.migrate('check')).to.include('as the schema says');
      await withModels(rig, async ({ Thing }) => {
        expect(await (await Thing.create({ tags: '{NULL}' })).reload()).to.include({
          span: '01:30:00',
          tags: '{NULL}',
        });
      });
    });
  },
  on('postgres'),
);
