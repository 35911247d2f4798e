import { expect } from 'chai';
import { ForeignKeyViolationError, QueryError, transaction, UnsupportedError } from 'storm-orm';
import { failure, onConnection } from '../support/helpers.js';
import { adopted, on, onRigs, Rig } from '../support/rig.js';

// What an old database has, and a schema file cannot say.

const thing = (fields, more = {}) => ({ Thing: { fields, ...more } });
const LOSS = { allowDataLoss: true };

onRigs(
  'An old PostgreSQL table',
  (engine) => {
    const AT = { type: 'datetime', sqlType: 'timestamp(6)' };

    it('has no row written when a key matches several to the millisecond', async () => {
      const rig = await adopted(
        engine,
        thing({ at: AT, n: 'integer' }, { primary: 'at' }),
        'create table things (at timestamp(6) primary key, n bigint not null)',
        "insert into things values ('2020-01-01 10:00:00.123456', 1), ('2020-01-01 10:00:00.123999', 2)",
      );
      await rig.withModels(async ({ Thing }) => {
        const first = await Thing.findFirstBy({});
        await failure(first.setN(9).save(), UnsupportedError, 'several rows');
        await failure(first.delete(), UnsupportedError, 'several rows');
      });
      expect(await rig.sql('select n from things order by n')).to.eql([{ n: 1 }, { n: 2 }]);
    });

    it("keeps its instants when a column gains a zone, whatever the server's, and widens a serial's sequence", async () => {
      const rig = await adopted(
        engine,
        thing({ id: { type: 'integer', sqlType: 'integer' }, at: AT }),
        'create table things (id serial primary key, at timestamp(6) not null)',
        "insert into things (at) values ('2020-01-01 10:00:00')",
        "do $$ begin execute format('alter database %I set timezone = %L', current_database(), 'America/New_York'); end $$",
      );
      await rig.change(thing({ at: 'datetime' }), LOSS);
      expect(await rig.sql('select at from things')).to.eql([{ at: new Date('2020-01-01T10:00:00Z') }]);
      expect(
        await rig.sql("select data_type::text from pg_sequences where sequencename = 'things_id_seq'"),
      ).to.eql([{ data_type: 'bigint' }]);
    });

    it("keeps a column's domain from a change of type", async () => {
      const rig = await adopted(
        engine,
        thing({ mail: { type: 'string', maxLength: 50 } }),
        "create domain email as varchar(50) check (value like '%@%')",
        'create table things (id bigserial primary key, mail email not null)',
      );
      await failure(
        rig.change(thing({ mail: { type: 'string', maxLength: 100 } })),
        Error,
        'the domain email',
      );
    });

    it("is pulled with a domain's default, and as text where the default is infinity", async () => {
      const rig = await Rig.start(engine);
      await rig.sql(
        'create domain level as integer not null default 3',
        "create table things (id serial primary key, level level, until timestamptz not null default 'infinity')",
      );
      await rig.pull();
      await rig.migrate('check');
      await rig.withModels(async ({ Thing }) => {
        await Thing.create({});
        expect((await Thing.find(1)).toJSON()).to.eql({ id: 1, level: 3, until: 'infinity' });
      });
    });

    it('takes an array for an array column, and JSON for a JSON one', async () => {
      const { database } = await Rig.start(engine);
      await database.query('create table things (id serial primary key, tags text[], data jsonb)');
      await database.insertRow('things', { tags: ['a,"b"', null], data: ['a'] });
      await database.insertRows('things', [{ tags: [], data: [] }]);
      await database.updateRows('things', { tags: ['c'] }, { id: 2 });
      expect(await database.query('select tags, data from things order by id')).to.eql([
        { tags: ['a,"b"', null], data: ['a'] },
        { tags: ['c'], data: [] },
      ]);
    });

    it('is written and searched in full after its columns have been widened under prepared statements', async () => {
      const rig = await Rig.start(engine);
      await rig.sql(
        'create table things (id serial primary key, n integer not null, price real not null, code text not null, at date not null)',
      );
      const code = '00000000-0000-4000-8000-000000000001';
      const wide = { n: 5e9, price: '1234567.89', code, at: new Date('2020-01-01T13:45:00Z') };
      await rig
        .setSchema(thing({ n: 'integer', price: 'decimal', code: 'text', at: 'datetime' }))
        .withModels(async ({ Thing }) => {
          await Thing.create({ ...wide, n: 1 });
          await Thing.countBy({ code });
          await onConnection({ url: rig.url }, (other) =>
            other.query('alter table things alter n type bigint, alter price type decimal(15, 2)'),
          );
          await Thing.create(wide);
          expect(await Thing.countBy({ n: wide.n, price: wide.price })).to.equal(1);
          await onConnection({ url: rig.url }, (other) =>
            other.query('alter table things alter code type uuid using code::uuid'),
          );
          expect(await Thing.countBy({ code })).to.equal(2);
          await Thing.create(wide);
          await rig.sql('alter table things alter at type timestamptz');
          await Thing.create(wide);
          expect(await Thing.countBy({ at: wide.at })).to.equal(1);
        });
    });

    it('keeps a number in JSON that a save would round', async () => {
      const rig = await adopted(
        engine,
        thing({ data: 'json' }),
        'create table things (id bigserial primary key, data jsonb not null)',
        `insert into things (data) values ('{"ext": 12345678901234567890, "n": 1}')`,
      );
      await rig.withModels(async ({ Thing }) => {
        const found = await Thing.find(1);
        found.data.n = 2;
        expect([await found.save(), found.getErrors()[0]]).to.satisfy(
          ([saved, error]) => !saved && error.includes('would round'),
        );
        expect(await found.setData({ n: 3 }).save()).to.equal(true);
      });
    });
  },
  on('postgres'),
);

onRigs(
  'An old MySQL or MariaDB table',
  (engine) => {
    it("keeps a column's own check when the column is renamed and then changed", async () => {
      const rig = await adopted(
        engine,
        thing({ qty: 'integer' }),
        'create table things (id bigint auto_increment primary key, qty bigint not null check (qty >= 0))',
      );
      await rig.change(thing({ qty: { type: 'integer', column: 'amount' } }));
      await rig.change(thing({ qty: { type: 'integer', column: 'amount', default: 5 } }));
      await failure(rig.sql('insert into things (amount) values (-1)'), Error, /constraint/i);
    });

    it('loses no fraction of a second to a bare timestamp', async () => {
      const at = (sqlType) => thing({ at: { type: 'datetime', sqlType, nullable: true } });
      const rig = await Rig.start(engine);
      await rig.change(at('datetime(6)'));
      await rig.sql("insert into things (at) values ('2020-01-01 10:00:00.000001')");
      await failure(rig.change(at('timestamp'), LOSS), Error, '1 value(s) of things.at would be rounded');
      await rig.sql("update things set at = '2020-01-01 10:00:00'");
      expect(await rig.migrate('up')).to.include('Applied');
    });

    it("keeps a column's comment, and keeps it invisible, when it changes", async () => {
      const rig = await adopted(
        engine,
        thing({ path: { type: 'string', nullable: true } }),
        "create table things (id bigint auto_increment primary key, path varchar(255) invisible comment 'it''s C:\\\\temp')",
      );
      await rig.change(thing({ path: { type: 'string', nullable: true, maxLength: 300 } }));
      const [column] = await rig.sql("show full columns from things like 'path'");
      expect([column.Type, column.Extra, column.Comment]).to.eql([
        'varchar(300)',
        'INVISIBLE',
        "it's C:\\temp",
      ]);
    });

    it('keeps a column that a trigger or a view names from a rename', async () => {
      const rig = await adopted(
        engine,
        thing({ name: 'string' }),
        'create table things (id bigint auto_increment primary key, name varchar(255) not null)',
        'create trigger loud before insert on things for each row set NEW.name = upper(NEW.name)',
        'create view names as select name from things',
      );
      await failure(
        rig.change(thing({ title: { type: 'string', renamedFrom: 'name' } })),
        Error,
        'the trigger loud and the view names',
      );
    });

    it('gets its cascade back when a migration that stopped goes on', async () => {
      const models = (key, nullable) => ({
        User: { fields: { id: { type: 'integer', ...key } } },
        Post: {
          fields: { userId: { type: 'integer', ...key }, title: { type: 'string', nullable } },
          belongsTo: { user: { model: 'User' } },
        },
      });
      const rig = await adopted(
        engine,
        models({ sqlType: 'int' }, true),
        'create table users (id int auto_increment primary key)',
        'create table posts (id bigint auto_increment primary key, user_id int not null, title varchar(255), foreign key (user_id) references users (id) on delete cascade)',
        'insert into users values (1)',
        'insert into posts (user_id) values (1)',
      );
      await failure(rig.change(models({}, false), LOSS), Error, 'are null');
      await rig.sql("update posts set title = 'a'");
      await rig.migrate('up');
      expect(await rig.sql('delete from users', 'select * from posts')).to.eql([]);
    });
  },
  on('mysql'),
);

onRigs(
  'An old SQLite table',
  (engine) => {
    it('keeps its storedAs, which no step converts', async () => {
      const rig = await adopted(
        engine,
        thing({ at: { type: 'datetime', storedAs: 'epoch seconds' } }),
        'create table things (id integer primary key, at datetime not null)',
      );
      await failure(rig.change(thing({ at: 'datetime' }), LOSS), Error, 'changes its storedAs');
    });

    it('is not dropped from under a table that has no model', async () => {
      const rig = await adopted(
        engine,
        { ...thing({}), Other: {} },
        'create table things (id integer primary key)',
        'create table others (id integer primary key)',
        'create table items (thing_id references things)',
      );
      await failure(rig.change({ Other: {} }, LOSS), Error, 'a foreign key of items');
    });

    it('names the check that keeps a column from being dropped', async () => {
      const rig = await adopted(
        engine,
        thing({ low: 'integer', high: 'integer', own: 'integer' }),
        "create table things (id integer primary key, low integer not null, high integer not null, own integer not null check (own > 0), check (low < high and 'own' <> ''))",
      );
      await rig.change(thing({ low: 'integer', high: 'integer' }), LOSS);
      await failure(
        rig.change(thing({ high: 'integer' }), LOSS),
        Error,
        "things.low is used by the table's check (low < high",
      );
    });

    it('gives an error for an insert that it ignores', async () => {
      const rig = await adopted(
        engine,
        thing({ mail: { type: 'text', unique: true } }),
        'create table things (id integer primary key, mail text not null unique on conflict ignore)',
        "insert into things (mail) values ('a')",
      );
      await rig.withModels(({ Thing }) => failure(Thing.create({ mail: 'a' }), QueryError, 'skipped a row'));
    });
  },
  on('sqlite'),
);

onRigs(
  'A deferred foreign key',
  (engine) => {
    it('is still deferred after its column has changed', async () => {
      const models = (maxLength) => ({
        Shop: { primary: 'code', fields: { code: { type: 'string', maxLength } } },
        Sale: {
          fixedId: true,
          fields: { shopId: { type: 'string', maxLength, index: false } },
          belongsTo: { shop: { model: 'Shop' } },
        },
      });
      const rig = await adopted(
        engine,
        models(5),
        'create table shops (code varchar(5) not null primary key)',
        'create table sales (id bigint not null primary key, shop_id varchar(5) not null references shops (code) deferrable initially deferred)',
      );
      await rig.change(models(6));
      await transaction(() =>
        rig.sql("insert into sales values (1, 'sixsix')", "insert into shops values ('sixsix')"),
      );
      await failure(rig.sql("insert into sales values (2, 'none')"), ForeignKeyViolationError);
    });
  },
  // MariaDB defers nothing.
  (engine) => engine.dialect !== 'mysql',
);

onRigs(
  'A column of four-byte floats',
  (engine) => {
    it('is widened, and narrowed again only while every value fits', async () => {
      const sqlType = engine.dialect === 'mysql' ? 'float' : 'real';
      const rig = await adopted(
        engine,
        thing({ ratio: { type: 'float', sqlType } }, { fixedId: true }),
        `create table things (id bigint not null primary key, ratio ${sqlType} not null)`,
        'insert into things values (1, 0.1)',
      );
      await failure(rig.change(thing({ ratio: 'float' }, { fixedId: true })), Error, 'gain the digits');
      await rig.change(thing({ ratio: 'float' }, { fixedId: true }), LOSS);
      expect(await rig.sql('select ratio from things')).to.eql([
        { ratio: engine.dialect === 'mysql' ? Math.fround(0.1) : 0.1 },
      ]);
      await rig.sql('insert into things values (2, 0.123456789)');
      await failure(rig.migrate('down'), Error, '1 value(s) of things.ratio would not survive');
      await rig.sql('delete from things where id = 2');
      expect(await rig.migrate('down')).to.include('Reverted');
    });
  },
  // SQLite has only doubles.
  (engine) => engine.server,
);

onRigs('What a schema file does not mention', (engine) => {
  const table = (name, columns = '') => `create table ${name} (id bigint not null primary key${columns})`;
  const model = (fields = {}, more = {}) => ({ fixedId: true, fields, ...more });
  const trigger = (action) =>
    ({
      sqlite: [`create trigger noted after insert on things begin ${action}; end`],
      mysql: [`create trigger noted after insert on things for each row ${action}`],
      postgres: [
        `create function note() returns trigger language plpgsql as $$ begin ${action}; return new; end $$`,
        'create trigger noted after insert on things for each row execute function note()',
      ],
    })[engine.dialect];
  const logged = (...more) =>
    adopted(
      engine,
      { Thing: model({ qty: 'integer' }), Log: model() },
      table('things', ', qty bigint not null'),
      table('logs'),
      ...more,
    );
  const LOGGING = 'insert into logs values (new.qty)';

  /** The step is either refused by name, or leaves all in working order. */
  async function refusedOrSound(rig, models, name, use) {
    const refusal = await rig.change(models, LOSS).then(
      () => undefined,
      (error) => error.message,
    );
    if (refusal !== undefined) expect(refusal).to.include(name);
    await rig.sql(use);
    return refusal !== undefined;
  }

  it("keeps a table that another table's trigger writes to", async () => {
    const rig = await logged(...trigger(LOGGING));
    expect(
      await refusedOrSound(
        rig,
        { Thing: model({ qty: 'integer' }) },
        'the trigger noted',
        'insert into things values (1, 1)',
      ),
    ).to.equal(true);
  });

  it('keeps a column that a trigger names with no spaces around it', async () => {
    const rig = await adopted(
      engine,
      { Thing: model(), Log: model({ seen: 'integer', total: 'integer' }) },
      table('things'),
      table('logs', ', seen bigint not null, total bigint not null'),
      ...trigger('update logs set seen=new.id,total=total+1'),
    );
    const renamed = {
      Thing: model(),
      Log: model({ seen: 'integer', sum: { type: 'integer', renamedFrom: 'total' } }),
    };
    await refusedOrSound(rig, renamed, 'noted', 'insert into things values (1)');
  });

  it('keeps the columns of a table that a trigger inserts into by their places', async () => {
    const rig = await logged(...trigger(LOGGING));
    const wider = {
      Thing: model({ qty: 'integer' }),
      Log: model({ note: { type: 'text', nullable: true } }),
    };
    await refusedOrSound(rig, wider, 'noted', 'insert into things values (1, 1)');
  });

  it('keeps an empty table that has a trigger from being reverted away', async () => {
    const rig = await logged(...trigger(LOGGING));
    await failure(rig.migrate('down'), Error, 'drop table things (the trigger noted)');
  });

  it('keeps a table that a view reads', async () => {
    const rig = await logged('create view recent as select l.id from logs l');
    expect(
      await refusedOrSound(rig, { Thing: model({ qty: 'integer' }) }, 'view recent', 'select * from recent'),
    ).to.equal(true);
  });

  it('survives the rename of a table or a column, or stops it', async () => {
    const renamedTable = { Thing: model({ qty: 'integer' }), Log: model({}, { table: 'journal' }) };
    const renamedColumn = { Thing: model({ qty: { type: 'integer', column: 'amount' } }), Log: model() };
    for (const models of [renamedTable, renamedColumn]) {
      await refusedOrSound(
        await logged(...trigger(LOGGING)),
        models,
        'the trigger noted',
        'insert into things values (1, 1)',
      );
      await refusedOrSound(
        await logged('create view recent as select t.qty from things t join logs l on l.id = t.id'),
        models,
        'the view recent',
        'select * from recent',
      );
    }
  });

  it('lets a table go with its own trigger', async () => {
    const rig = await logged(...trigger(LOGGING));
    expect(await rig.change({ Log: model() }, LOSS)).to.include('Applied');
  });

  it('keeps a check that is about another column too', async () => {
    const rig = await adopted(
      engine,
      { Thing: model({ low: 'integer', high: 'integer' }) },
      table('things', ', low bigint not null, high bigint not null, check (low >= 0 and high >= 0)'),
    );
    await failure(
      rig.change({ Thing: model({ low: 'integer' }) }, LOSS),
      Error,
      /things.high is used by .*check/,
    );
  });

  it('keeps a unique index that is about another column too', async () => {
    const rig = await adopted(
      engine,
      { Thing: model({ low: 'integer', high: 'integer' }) },
      table('things', ', low bigint not null, high bigint not null'),
      'create unique index one_pair on things (low, high)',
    );
    await failure(
      rig.change({ Thing: model({ low: 'integer' }) }, LOSS),
      Error,
      /things.high is used by .*one_pair/,
    );
  });

  it('says that a new unique index meets duplicates', async () => {
    const rig = await logged('insert into things values (1, 1), (2, 1)');
    await failure(
      rig.change({ Thing: model({ qty: { type: 'integer', unique: true } }), Log: model() }),
      Error,
      'Several rows have one value',
    );
  });
});

onRigs(
  'A column of an old type',
  (engine) => {
    const [fine, collation] =
      engine.dialect === 'mysql' ? ['datetime(6)', 'utf8mb4_bin'] : ['timestamptz(6)', '"C"'];

    it('is widened with no flag, and keeps its microseconds from being rounded on the way back', async () => {
      const text = (length) => ({ type: 'string', sqlType: `varchar(${length}) collate ${collation}` });
      const rig = await Rig.start(engine);
      await rig.change(thing({ at: 'datetime', n: { type: 'integer', sqlType: 'integer' }, name: text(8) }));
      await rig.change(thing({ at: { type: 'datetime', sqlType: fine }, n: 'bigint', name: text(12) }));
      await rig.sql("insert into things (at, n, name) values ('2020-12-31 23:59:59.999999', 1, 'a')");
      await failure(rig.migrate('down'), Error, '1 value(s) of things.at would be rounded');
      await rig.sql("update things set at = '2020-12-31 23:59:59.999'");
      expect(await rig.migrate('down')).to.include('Reverted');
    });
  },
  // To SQLite these types are only advice.
  (engine) => engine.server,
);
