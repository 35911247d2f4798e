import { readFileSync } from 'node:fs';
import Sqlite from 'better-sqlite3';
import { expect } from 'chai';
import { gt, lte, UnsupportedError, ValidationError } from 'storm-orm';
import { failure, pluck } from '../support/helpers.js';
import { Project } from '../support/project.js';
import { onRigs, Rig } from '../support/rig.js';

const AUTO = {
  sqlite: 'integer primary key',
  postgres: 'serial primary key',
  mysql: 'int auto_increment primary key',
};

/** A pulled schema must match its database, and need no migration once it is adopted. */
async function expectAdopted(rig) {
  await rig.migrate('baseline');
  expect([await rig.migrate('check'), await rig.new('again')].join()).to.match(
    /is as the schema says.*nothing to do/,
  );
}

onRigs('storm-gen pull', (engine) => {
  const auto = AUTO[engine.dialect];
  let rig;
  beforeEach(async () => (rig = await Rig.start(engine)));

  it('writes tidy schema files, with associations, and through over a link table', async () => {
    await rig.sql(
      `create table people (id ${auto}, full_name varchar(80) not null unique, active boolean not null default true)`,
      'create table clubs (code varchar(8) not null primary key)',
      'create table people_clubs (person_id int not null, club_code varchar(8) not null, primary key (person_id, club_code), foreign key (person_id) references people (id) on delete cascade, foreign key (club_code) references clubs (code))',
      `create table passports (id ${auto}, holder int not null unique, foreign key (holder) references people (id))`,
    );
    await rig.pull();
    expect(rig.list('v1/schema')).to.eql(['club.ts', 'passport.ts', 'people-club.ts', 'person.ts']);
    expect(rig.read('v1/schema/person.ts'))
      .to.include("fullName: { type: 'string', maxLength: 80, unique: true }")
      .and.include("active: { type: 'boolean', default: true }")
      .and.include("hasOne: { passport: { model: 'Passport' } }")
      .and.include("peopleClubs: { model: 'PeopleClub', dependents: 'delete' }")
      .and.include("clubs: { through: 'peopleClubs' }");
    await rig.withModels(async ({ Club, Passport, Person }) => {
      await Person.create({
        fullName: 'Ada',
        clubs: [new Club({ code: 'chess' })],
        passport: new Passport(),
      });
      expect([
        await pluck((await Club.find('chess')).getPeople(), 'fullName'),
        (await (await Passport.find(1)).getHolder()).id,
      ]).to.eql([['Ada'], 1]);
    });
    await expectAdopted(rig);
  });

  it('gives code that compiles on odd names, defaults and enum values', async () => {
    const money = { sqlite: 'varchar(2)', postgres: '"Money kind"', mysql: "enum('£', '££', 'it''s')" }[
      engine.dialect
    ];
    if (engine.dialect === 'postgres') await rig.sql(`create type "Money kind" as enum ('£', '££', 'it''s')`);
    await rig.sql(
      `create table "class" ("1st_key" int not null primary key, "save" int, "errors" varchar(20) default 'two\nlines', "price" ${money} default '££', "user id" int, "user_id" int, "%" int, "order" int, "__proto__" int)`,
      `create table "class_table" (id ${auto})`,
      `create table "2020 objects" (id ${auto})`,
      `create table "objects" (id ${auto})`,
    );
    await rig.pull();
    await rig.withModels(async ({ Class }) => {
      await Class.create({ _1stKey: 7, saveValue: 1, userId: 2, userIdValue: 3, column: 4, proto: 5 });
      expect(await Class.findFirstBy({ price: '££' })).to.include({
        _1stKey: 7,
        errorsValue: 'two\nlines',
        proto: 5,
      });
    });
    expect(await rig.sql('select "save", "user id" as a, "user_id" as b, "%" as c from "class"')).to.eql([
      { save: 1, a: 2, b: 3, c: 4 },
    ]);
    expect(await rig.typeCheck('v1/generated/index.ts')).to.include({ code: 0, output: '' });
    await expectAdopted(rig);
  });

  it('names two keys to one table from their columns, and pairs a composite key in its declared order', async () => {
    await rig.sql(
      'create table ports (region int not null, code int not null, primary key (region, code))',
      `create table users (id ${auto})`,
      `create table trips (id ${auto}, driver_id int, guest_id int, start_code int, start_region int, foreign key (driver_id) references users (id), foreign key (guest_id) references users (id), foreign key (start_region, start_code) references ports (region, code))`,
      'insert into ports values (1, 2), (2, 1)',
      'insert into users values (-1), (-2)',
      'insert into trips values (1, -1, -2, 2, 1)',
    );
    await rig.pull();
    await rig.withModels(async ({ Trip }) => {
      const trip = await Trip.find(1, { include: { driver: true, guest: true, start: true } });
      expect([trip.driver.id, trip.guest.id, trip.start.getId()]).to.eql([-1, -2, { region: 1, code: 2 }]);
      expect([await trip.driver.numberOfDriverTrips(), await trip.driver.numberOfGuestTrips()]).to.eql([
        1, 0,
      ]);
    });
    await expectAdopted(rig);
  });

  it('makes views and keyless tables readable and read-only, and a generated column read-only', async () => {
    await rig.sql(
      'create table logs (line varchar(20))',
      `create table squares (id ${auto}, side int not null, area int generated always as (side * side) stored)`,
      'create view large as select side from squares where side > 1',
      "insert into logs values ('a')",
    );
    expect(await rig.pull()).to.include('warning: logs: it has no primary key');
    await rig.withModels(async ({ Large, Log, Square }) => {
      expect([
        (await Square.create({ side: 3 })).area,
        await pluck(Large.findAll(), 'side'),
        await pluck(Log.findAll(), 'line'),
      ]).to.eql([9, [3], ['a']]);
      await failure(Square.create({ side: 1, area: 1 }), ValidationError, 'read-only');
      await failure(Log.create({}), UnsupportedError, 'read-only');
    });
    await expectAdopted(rig);
  });

  it('keeps a type that it does not model readable, with a warning', async () => {
    const [type, value] = {
      sqlite: ['geopoint', '1,2'],
      postgres: ['int[]', '{1,2}'],
      mysql: ["set('a','b')", 'a,b'],
    }[engine.dialect];
    await rig.sql(
      `create table things (id ${auto}, odd ${type})`,
      `insert into things (odd) values ('${value}')`,
    );
    expect(await rig.pull()).to.include('warning: things: odd: ');
    expect(rig.read('v1/schema/thing.ts')).to.include('sqlType');
    await rig.withModels(async ({ Thing }) => {
      await Thing.create({ odd: value });
      expect(await pluck(Thing.findAll(), 'odd')).to.eql([value, value]);
    });
    await expectAdopted(rig);
  });

  it('reads a timestamp with no zone as UTC, finds it by what it read, and keeps its precision', async () => {
    const [fine, coarse] = {
      sqlite: ['datetime', 'datetime'],
      postgres: ['timestamp', 'timestamp(0)'],
      mysql: ['datetime(6)', 'datetime'],
    }[engine.dialect];
    await rig.sql(
      `create table events (id ${auto}, fine ${fine}, coarse ${coarse}, small smallint)`,
      "insert into events (fine, coarse) values ('2020-06-01 12:00:00.123456', '2020-06-01 12:00:00')",
    );
    await rig.pull();
    await rig.withModels(async ({ Event }) => {
      const { fine: at } = await Event.find(1);
      expect([
        at,
        await Event.countBy({ fine: at }),
        await Event.countBy({ fine: gt(at) }),
        await Event.countBy({ fine: lte(at) }),
      ]).to.eql([new Date('2020-06-01T12:00:00.123Z'), 1, 0, 1]);
      const event = await Event.create({ coarse: new Date('2021-01-01T00:00:00.900Z') });
      expect([event.coarse, event.getChanges(), (await event.reload()).coarse]).to.eql([
        new Date('2021-01-01Z'),
        {},
        new Date('2021-01-01Z'),
      ]);
      expect(await event.setSmall(40_000).save()).to.equal(engine.dialect === 'sqlite');
    });
  });

  it('adopts a table at a time, and overwrites nothing without --force', async () => {
    await rig.sql(
      `create table shops (id ${auto})`,
      `create table sales (id ${auto}, shop_id int, foreign key (shop_id) references shops (id))`,
      `create table tmp_1 (id ${auto})`,
    );
    await rig.pull({ tables: ['shops'] });
    await expectAdopted(rig);
    await failure(rig.pull(), Error, /v1\/schema\/shop.ts.*--force/s);
    await failure(rig.pull({ tables: ['sale'] }), Error, 'Did you mean "sales"?');
    expect(rig.list('v1/schema')).to.eql(['shop.ts']);

    await rig.pull({ exclude: ['shops', 'tmp_*'] });
    expect([rig.list('v1/schema'), rig.read('v1/schema/sale.ts').includes("shop: { model: 'Shop' }")]).to.eql(
      [['sale.ts', 'shop.ts'], true],
    );
    await expectAdopted(rig);
    await rig.pull({ force: true });
    expect(rig.read('v1/schema/shop.ts')).to.include('sales');
  });
});

// Only SQLite keeps dates as it is given them.
onRigs(
  'Old SQLite rows',
  (engine) => {
    const SPELLINGS = {
      plain: ["'2020-01-02 03:04:05'", '2021-06-07 08:09:10'],
      iso: ["'2020-01-02T03:04:05Z'", '2021-06-07T08:09:10Z'],
      micro: ["'2020-01-02 03:04:05.000000'", '2021-06-07 08:09:10.000000'],
      zoned: ["'2020-01-02T05:04:05+02:00'", '2021-06-07T08:09:10+00:00'],
      seconds: ['1577934245', 1623053350],
      millis: ['1577934245000', 1623053350000],
      julian: ["julianday('2020-01-02 03:04:05')", 2459372.839699074],
    };

    it('read in each spelling, and new rows are written in the same one', async () => {
      const rig = await Rig.start(engine);
      const columns = Object.keys(SPELLINGS);
      await rig.sql(
        `create table events (id integer primary key, ${columns.map((name) => `${name} datetime`)})`,
        `insert into events values (1, ${Object.values(SPELLINGS).map(([old]) => old)})`,
      );
      await rig.pull();
      await rig.withModels(async ({ Event }) => {
        const all = (value) => Object.fromEntries(columns.map((name) => [name, value]));
        expect(await Event.findFirstBy(all(new Date('2020-01-02T03:04:05Z')))).to.deep.include(
          all(new Date('2020-01-02T03:04:05Z')),
        );
        await Event.create(all(new Date('2021-06-07T08:09:10Z')));
      });
      expect(Object.values((await rig.sql(`select ${columns} from events where id = 2`))[0])).to.eql(
        Object.values(SPELLINGS).map(([, written]) => written),
      );
      await expectAdopted(rig);
    });

    it('are compared and ordered rightly when one column has several spellings, or noisy money', async () => {
      const rig = await Rig.start(engine);
      await rig.sql(
        'create table sales (id integer primary key, at timestamp, total numeric(10,2), paid boolean, mixed integer, huge integer)',
        `insert into sales values (1, '2020-01-02 10:00:00', 0.1 + 0.2, 1, 1, 1), (2, '2020-01-02T09:00:00Z', 10, 0, 'n/a', 9007199254740993), (3, 1577970000, 9.5, 1, null, null), (4, '2020-01-02', null, null, null, null)`,
      );
      expect(await rig.pull()).to.include(
        'sales: mixed: its type is integer and it holds integer and text values',
      );
      await rig.withModels(async ({ Sale }) => {
        const ids = (criteria) => pluck(Sale.findAllBy(criteria));
        expect([await ids({ order: 'at' }), await ids({ at: gt(new Date('2020-01-02T09:30Z')) })]).to.eql([
          [4, 2, 1, 3],
          [1, 3],
        ]);
        expect([
          await ids({ total: '0.30' }),
          await ids({ total: gt('0.3'), order: 'total' }),
          await ids({ paid: true }),
        ]).to.eql([[1], [3, 2], [1, 3]]);
        expect([await pluck(Sale.findAll(), 'mixed'), (await Sale.find(2)).huge]).to.eql([
          ['1', 'n/a', null, null],
          9007199254740993n,
        ]);
      });
      await expectAdopted(rig);
    });
  },
  (engine) => engine.dialect === 'sqlite',
);

describe('storm-gen pull, on the command line', () => {
  it('takes DATABASE_URL from .env, and leaves the file byte for byte as it was', async () => {
    const project = new Project({ '.env': '\ufeff# Local\r\n  \r\nexport DATABASE_URL="sqlite:old.db"\r\n' });
    new Sqlite(project.path('old.db'))
      .exec('create table a (id integer primary key); create table b (id integer primary key)')
      .close();
    const before = readFileSync(project.path('old.db'));
    expect(await project.gen('pull', '--tables', 'a,b', '--exclude', 'b')).to.include({ code: 0 });
    expect([
      project.list('schema'),
      project.list('.').filter((name) => name.startsWith('old')),
      readFileSync(project.path('old.db')),
    ]).to.eql([['a.ts'], ['old.db'], before]);
  });

  it('makes no database where there is none, and says when none is named', async () => {
    const project = new Project();
    expect((await project.gen('pull', '--url', 'sqlite:typo.db')).output).to.include(
      'Cannot connect to sqlite:typo.db',
    );
    expect([(await project.gen('pull')).output.includes('DATABASE_URL'), project.list('.')]).to.eql([
      true,
      ['package.json'],
    ]);
  });
});
