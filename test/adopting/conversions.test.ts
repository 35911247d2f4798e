import { expect } from 'chai';
import { failure } from '../support/helpers.js';
import { adopted, on, onRigs, Rig } from '../support/rig.js';

// Changes of type that an engine, left to itself, would make with other values or fewer rules.

const thing = (fields, more = {}) => ({ Thing: { fixedId: true, fields, ...more } });
const things = (columns) => `create table things (id bigint not null primary key, ${columns})`;
const LOSS = { allowDataLoss: true };
const UNIQUE_CODE = (type) => thing({ code: { type, unique: true } });

/** Expects a change of one column's `sqlType` to be refused for a value that it would change. */
async function refusedFor(engine, type, [from, to], literal) {
  const rig = await adopted(
    engine,
    thing({ v: { type, sqlType: from } }),
    things(`v ${from} not null`),
    `insert into things values (1, ${literal})`,
  );
  await failure(rig.change(thing({ v: { type, sqlType: to } }), LOSS), Error, 'padded, trimmed or rounded');
  await rig.sql('delete from things');
  expect(await rig.migrate('up')).to.include('Applied');
}

onRigs(
  'A change of type',
  (engine) => {
    it('keeps the labels of an enum that becomes a number, and back', async () => {
      const values = ['0', '7', '19'];
      const rig = await adopted(
        engine,
        thing({ vat: { type: 'enum', values, sqlType: 'enum' } }),
        things("vat enum('0','7','19') not null"),
        "insert into things values (1, '0'), (2, '19')",
      );
      await rig.change(thing({ vat: 'integer' }), LOSS);
      expect(await rig.sql('select vat from things order by id')).to.eql([{ vat: 0 }, { vat: 19 }]);
      await rig.migrate('down');
      expect(await rig.sql('select vat from things order by id')).to.eql([{ vat: '0' }, { vat: '19' }]);
    });

    it('pads no bytes', () => refusedFor(engine, 'binary', ['binary(2)', 'binary(4)'], "x'0102'"));
    it('trims no text', () => refusedFor(engine, 'string', ['varchar(9)', 'char(9)'], "'a '"));
  },
  on('mysql'),
);

onRigs(
  'A change of type',
  (engine) => {
    it('rounds no element of an array', () =>
      refusedFor(engine, 'text', ['numeric[]', 'integer[]'], "'{1.5}'"));
    it('trims no text', () => refusedFor(engine, 'string', ['varchar(9)', 'char(9)'], "'a '"));

    it("leaves a column's unique constraint as it is", async () => {
      const rig = await adopted(
        engine,
        UNIQUE_CODE('string'),
        things('code varchar(255) not null constraint one_code unique deferrable'),
      );
      await rig.change(UNIQUE_CODE('text'));
      expect(await rig.sql("select condeferrable from pg_constraint where conname = 'one_code'")).to.eql([
        { condeferrable: true },
      ]);
    });

    it("leaves a foreign key's name and every rule as they are", async () => {
      const models = (key) => ({
        Shop: { fixedId: true, fields: { id: key } },
        ...thing({ shopId: { ...key, index: false } }, { belongsTo: { shop: { model: 'Shop' } } }),
      });
      const rig = await adopted(
        engine,
        models({ type: 'integer', sqlType: 'integer' }),
        'create table shops (id integer primary key)',
        things('shop_id integer not null'),
        'insert into things values (1, 99)',
        'alter table things add constraint "old (one)" foreign key (shop_id) references shops match full on delete restrict not valid',
      );
      const keys = () =>
        rig.sql("select conname, pg_get_constraintdef(oid) from pg_constraint where contype = 'f'");
      const before = await keys();
      await rig.change(models({ type: 'integer' }));
      expect(await keys()).to.eql(before);
    });

    it('widens a generated column, and says that its expression cannot change', async () => {
      const twice = (type, factor) =>
        thing({
          twice: {
            type: 'integer',
            readOnly: true,
            sqlType: `${type} generated always as (id * ${factor}) stored`,
          },
        });
      const rig = await Rig.start(engine);
      await rig.change(twice('integer', 2));
      expect(await rig.change(twice('bigint', 2), LOSS)).to.include('Applied');
      await failure(rig.change(twice('bigint', 3), LOSS), Error, 'Drop the field in one migration');
      await failure(rig.change(thing({ twice: 'integer' }), LOSS), Error, 'stops being generated');
    });
  },
  on('postgres'),
);

onRigs(
  'A PostgreSQL column',
  (engine) => {
    it('is not dropped from under an index on an expression of another', async () => {
      const rig = await adopted(
        engine,
        thing({ mail: 'text', gone: 'boolean' }),
        things('mail text not null, gone boolean not null'),
        'create unique index one_mail on things (lower(mail)) where not gone',
      );
      await failure(rig.change(thing({ mail: 'text' }), LOSS), Error, 'the index one_mail');
    });

    it('that was a serial beside the key is made in an empty database', async () => {
      const old = await Rig.start(engine);
      await old.sql('create table tickets (id serial primary key, "Number" serial)');
      await old.pull();
      await old.migrate('baseline');
      await old.sql('drop table tickets, storm_migrations');
      await old.migrate('up');
      expect(await old.sql('insert into tickets default values returning "Number"')).to.eql([{ Number: 1 }]);
    });
  },
  on('postgres'),
);

onRigs(
  'A change of type',
  (engine) => {
    it('keeps every digit of a decimal that becomes text', async () => {
      const rig = await adopted(
        engine,
        thing({ rate: { type: 'decimal', sqlType: 'numeric' } }),
        things('rate numeric not null'),
        'insert into things values (1, 1234567.123456789), (2, 0.00001)',
      );
      await rig.change(thing({ rate: { type: 'decimal', precision: 30, scale: 10 } }), LOSS);
      const rates = await rig.withModels(async ({ Thing }) => [...(await Thing.findAll()).collect('rate')]);
      expect(rates).to.eql(['1234567.1234567890', '0.0000100000']);
    });

    it("leaves a column's ON CONFLICT as it is", async () => {
      const rig = await adopted(
        engine,
        UNIQUE_CODE('string'),
        things('code varchar(255) not null unique on conflict replace'),
      );
      await rig.change(UNIQUE_CODE('text'));
      expect(await rig.sql("insert into things values (1, 'a'), (2, 'a')", 'select id from things')).to.eql([
        { id: 2 },
      ]);
    });

    it('changes a collation, and what generates a column', async () => {
      const models = (collation, factor) =>
        thing({
          code: { type: 'text', sqlType: `text collate ${collation}` },
          twice: { type: 'integer', readOnly: true, sqlType: `integer generated always as (id * ${factor})` },
        });
      const rig = await Rig.start(engine);
      await rig.change(models('nocase', 2));
      await rig.sql("insert into things (id, code) values (1, 'a')");
      await rig.change(models('binary', 3), LOSS);
      expect(await rig.sql("select code = 'A' as alike, twice from things")).to.eql([{ alike: 0, twice: 3 }]);
    });
  },
  on('sqlite'),
);

onRigs(
  'A SQLite table',
  (engine) => {
    it('that is STRICT takes new and longer strings', async () => {
      const rig = await adopted(
        engine,
        thing({ name: 'text' }),
        'create table things (id integer primary key, name text not null) strict',
      );
      await rig.change(
        thing({ name: { type: 'string', maxLength: 9 }, nick: { type: 'string', default: '' } }),
        LOSS,
      );
      expect(await rig.migrate('check')).to.match(/is as the schema says|agree/);
    });

    it('keeps the name of a column that a full-text table reads', async () => {
      const rig = await adopted(
        engine,
        thing({ body: 'text' }),
        things('body text not null'),
        "create virtual table words using fts5(body, content='things')",
      );
      await failure(
        rig.change(thing({ prose: { type: 'text', renamedFrom: 'body' } })),
        Error,
        'the full-text table words',
      );
    });
  },
  on('sqlite'),
);
