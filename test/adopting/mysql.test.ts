import { expect } from 'chai';
import { connect, eq, ForeignKeyViolationError, scope } from 'storm-orm';
import { copyToVolatile } from 'storm-orm/testing';
import { Sample } from '../generated/index.js';
import { onEngines } from '../support/engines.js';
import { failure, pluck, range } from '../support/helpers.js';
import { adopted, on, onRigs, Rig } from '../support/rig.js';

// Where MySQL itself differs from MariaDB. Each test runs on both.

const thing = (fields) => ({ Thing: { fields } });
const TEXT = 'it\'s é\\ "x"';

onRigs(
  'The catalogue of MySQL or MariaDB',
  (engine) => {
    it('gives defaults and generated columns that make the same table again', async () => {
      const rig = await Rig.start(engine);
      const literal = "'it''s é\\\\ ()'";
      await rig.sql(
        `create table things (id int auto_increment primary key, plain varchar(30) default ${literal}, bracketed varchar(30) default (${literal}),
          worked varchar(30) default (concat(${literal}, 'ü')), below double default (-1.5), bytes varbinary(4) default x'41004f',
          "é" int default 2, twice int as ("é" * 2) virtual, joined varchar(60) as (concat(plain, ${literal})) stored)`,
      );
      await rig.pull();
      await rig.migrate('baseline');
      const row = () => rig.sql('insert into things () values ()', 'select * from things');
      const original = await row();
      expect(original[0]).to.include({ bracketed: "it's é\\ ()", below: -1.5, twice: 4 });
      await rig.sql('drop table things, storm_migrations');
      await rig.migrate('up');
      expect(await row()).to.eql(original);
      expect(await rig.migrate('check')).to.include('as the schema says');
    });

    for (const [type, before, after] of [
      ['string', TEXT, "'other'"],
      ['text', 'é', "'e'"],
      ['float', -1.5, '-2.5'],
      ['json', { a: 'b' }, "'[]'"],
    ]) {
      it(`shows check a ${type} default that was changed by hand`, async () => {
        const rig = await Rig.start(engine);
        await rig.change(thing({ v: { type, default: before } }));
        expect(await rig.migrate('check')).to.include('as the schema says');
        await rig.sql(
          `alter table things modify v ${{ string: 'varchar(255)', text: 'longtext', float: 'double', json: 'json' }[type]} not null default (${after})`,
        );
        await failure(rig.migrate('check'), Error, 'things.v: its default is');
      });
    }

    it('keeps a default and a generated column whole when their columns change', async () => {
      const joined = {
        type: 'string',
        maxLength: 40,
        nullable: true,
        readOnly: true,
        sqlType: "varchar(40) generated always as (concat(v, 'é''')) virtual",
      };
      const rig = await Rig.start(engine);
      const v = { type: 'string', maxLength: 20, defaultSql: "concat('é''', 'x')" };
      await rig.change(thing({ v, joined }));
      await rig.change(thing({ v: { ...v, nullable: true }, joined }));
      expect(await rig.sql('insert into things () values ()', 'select v, joined from things')).to.eql([
        { v: "é'x", joined: "é'xé'" },
      ]);
    });
  },
  on('mysql'),
);

onRigs(
  'A table of MySQL or MariaDB',
  (engine) => {
    const Country = { primary: 'code', fields: { code: { type: 'string', maxLength: 8 } } };
    const CHILDREN = {
      Anthem: { belongsTo: { flag: { model: 'Flag' } } },
      City: { belongsTo: { country: { model: 'Country' } } },
      Flag: { primary: 'countryId', belongsTo: { country: { model: 'Country' } } },
    };
    async function expectKeys({ Anthem, City, Flag }) {
      await City.create({ countryId: 'se' });
      await Anthem.create({ flag: new Flag({ countryId: 'se' }) });
      await failure(City.create({ countryId: 'no' }), ForeignKeyViolationError);
    }

    for (const collation of ['utf8mb4_unicode_ci', 'latin1_swedish_ci']) {
      const countries = () =>
        adopted(
          engine,
          { Country },
          `create table countries (code varchar(8) primary key) collate ${collation}`,
          "insert into countries values ('se')",
        );

      it(`takes keys from new tables to its text key in ${collation}, by a migration`, async () => {
        const rig = await countries();
        await rig.setSchema({ Country, ...CHILDREN }).new('children');
        expect((await rig.migrate('up', { sql: true })).split(`collate ${collation}`)).to.have.length(4);
        await rig.migrate('up');
        expect(await rig.migrate('check')).to.include('as the schema says');
        await rig.withModels(expectKeys);
      });

      it(`takes them in ${collation} by createTables`, async () => {
        const rig = await countries();
        await rig.setSchema({ Country, ...CHILDREN }).withModels(async (generated) => {
          await rig.database.createTables(generated.models);
          await expectKeys(generated);
        });
      });
    }

    it('keeps its checks, generated columns and defaults when a column in them is renamed', async () => {
      const fields = (column) => ({ low: { type: 'integer', column }, note: 'string' });
      const rig = await adopted(
        engine,
        thing(fields('low')),
        `create table things (id bigint auto_increment primary key, low bigint not null, note varchar(255) not null,
          twice bigint as (low * 2) virtual, next bigint default (low + 1), constraint sane check (low > 0 and note <> 'é''low'))`,
      );
      await rig.change(thing(fields('least')));
      for (const values of ["(0, '')", "(1, 'é''low')"])
        await failure(rig.sql(`insert into things (least, note) values ${values}`), Error, 'sane');
      expect(
        await rig.sql("insert into things (least, note) values (2, '')", 'select twice, next from things'),
      ).to.eql([{ twice: 4, next: 3 }]);
    });

    it('loses no value of an enum that the catalogue cannot show', async () => {
      const mood = (sqlType, nullable) => thing({ mood: { type: 'text', sqlType, nullable } });
      const table = (values) =>
        `create table things (id bigint auto_increment primary key, mood enum(${values}) not null) character set utf8mb4`;
      const shown = "enum('a','?')";
      const garbled = await adopted(engine, mood(shown, false), table("'a','😀'"));
      await failure(garbled.change(mood(shown, true)), Error, 'has the value 😀');
      const asking = await adopted(engine, mood(shown, false), table("'a','?'"));
      expect(await asking.change(mood(shown, true))).to.include('Applied');
    });

    it('gives each old row its own value in a new column with the default uuid(), and touches nothing else', async () => {
      const rig = await adopted(
        engine,
        thing({}),
        "create table things (id bigint auto_increment primary key, seen timestamp not null default '2020-01-01' on update current_timestamp)",
        'insert into things () values (), ()',
      );
      await rig.change(thing({ token: { type: 'uuid', defaultSql: 'uuid()' } }));
      const rows = await rig.sql('insert into things () values ()', 'select * from things');
      expect(new Set(rows.map(({ token }) => token.match(/^[\da-f-]{36}$/)[0])).size).to.equal(3);
      for (const row of rows)
        expect(row)
          .to.have.keys('id', 'seen', 'token')
          .and.deep.include({ seen: new Date('2020-01-01') });
    });
  },
  on('mysql'),
);

onEngines(
  (engine) => engine.server && engine.dialect === 'mysql',
  'JSON in MySQL or MariaDB',
  (engine) => {
    it('comes back from the volatile that imitates it just as from the server, in keys and in digits', async () => {
      let seed = 1;
      const random = () => (seed = (seed * 48_271) % 2_147_483_647) / 2_147_483_647;
      const numbers = range(
        5000,
        (n) => (random() - 0.5) * 10 ** (n % 2 ? Math.floor(random() * 616) - 315 : ((n / 2) % 30) - 8),
      );
      const data = {
        zebra: numbers,
        é: 1,
        b: [Number.MAX_VALUE, 5e-324, 2 ** 64, -(2 ** 63), '0.12345678901234568'],
        aa: { y: 1, x: 2 },
      };
      const roundTrip = async () => {
        await Sample.insertAll([{ data }]);
        return [
          JSON.stringify(await pluck(Sample.findAll(), 'data')),
          await Sample.countBy({ data: eq(data) }),
        ];
      };
      const real = await roundTrip();
      await Sample.deleteAll();
      const database = await copyToVolatile(engine.database, [Sample]);
      const imitated = await scope(roundTrip, { database }).finally(() => database.close());
      expect([imitated[0].split(','), imitated[1]]).to.eql([real[0].split(','), 1]);
      expect(real[0] === JSON.stringify([data])).to.equal(engine.name === 'mariadb');
    });
  },
);

describe('volatile:mysql8', () => {
  it('sorts keys and rounds as MySQL does, where volatile:mysql does neither', async () => {
    const data = { bb: 0.9999999999999999, a: 1 };
    const kept = async (url) => {
      const database = await connect(url);
      const read = () => Sample.insertAll([{ data }]).then(() => Sample.find(1));
      return JSON.stringify((await scope(read, { database }).finally(() => database.close())).data);
    };
    expect(await kept('volatile:mysql8')).to.equal('{"a":1,"bb":1}');
    for (const url of ['volatile:mysql', 'volatile:mariadb'])
      expect(await kept(url)).to.equal(JSON.stringify(data));
  });
});
