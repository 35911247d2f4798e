import { expect } from 'chai';
import { QueryError, UnsupportedError, ValidationError } from 'storm-orm';
import { failure, pluck } from '../support/helpers.js';
import { on, onRigs, Rig } from '../support/rig.js';

// Values that Storm would not write itself, in tables that are pulled.

const things = (column, ...values) => [
  `create table things (id int primary key, v ${column})`,
  `insert into things values ${values.map((value, n) => `(${n + 1}, ${value})`)}`,
];

async function pulled(engine, statements, work) {
  const rig = await Rig.start(engine);
  await rig.sql(...statements);
  const said = await rig.pull();
  return rig.withModels((models) => work(models, said));
}

async function pages(Model, order) {
  const ids = [];
  for (let page; !page || (page.next && ids.length < 20);) {
    page = await Model.paginate({ order }, { size: 1, after: page?.next });
    ids.push(...page.items.collect('id'));
  }
  return ids;
}

onRigs(
  'Old values',
  (engine) => {
    it('that are zero dates stop pages and streams, and null ones do not', () =>
      pulled(
        engine,
        [
          ...things('date', 'null', 'null', "'2020-01-01'"),
          "set sql_mode = ''",
          `insert into things values ${Array.from({ length: 1097 }, (_, n) => `(${n + 4}, '0000-00-00')`)}`,
        ],
        async ({ Thing }) => {
          await failure(pages(Thing, 'v'), UnsupportedError, 'a zero date');
          await failure(Thing.stream({ order: 'v' }).next(), UnsupportedError, 'a zero date');
          await Thing.deleteBy({ where: 'id > 3' });
          expect(await pages(Thing, 'v')).to.eql([1, 2, 3]);
        },
      ));

    it('that are long and start alike stop pages', () =>
      pulled(
        engine,
        things('text', ...['c', 'a', 'b'].map((end) => `'${'x'.repeat(2000)}${end}'`)),
        ({ Thing }) => failure(pages(Thing, 'v'), UnsupportedError, 'start alike'),
      ));

    it('of a BIT column are found by their bytes', () =>
      pulled(engine, things('bit(16)', 0, 261, 5), async ({ Thing }) => {
        const [, two, three] = await pluck(Thing.findAll(), 'v');
        expect([
          await pluck(Thing.findAllBy({ v: two })),
          await pluck(Thing.findAllBy({ v: [two, three] })),
          await pages(Thing, 'v'),
        ]).to.eql([[2], [2, 3], [1, 3, 2]]);
      }));

    it('are not padded, nor given a century', () =>
      pulled(
        engine,
        ['create table things (id int primary key, hash binary(2), made year)'],
        async ({ Thing }) => {
          await failure(Thing.create({ id: 1, hash: new Uint8Array(1) }), ValidationError, '2 bytes');
          await failure(Thing.create({ id: 1, made: 5 }), ValidationError, 'in full');
        },
      ));
  },
  on('mysql'),
);

onRigs(
  'Old values',
  (engine) => {
    it('of four-byte floats read with their digits, and are found by them', () =>
      pulled(engine, things('float(24)', 1234567, 0.1), async ({ Thing }) => {
        expect(await pluck(Thing.findAll(), 'v')).to.eql([1234567, 0.1]);
        expect([await Thing.countBy({ v: 0.1 }), await Thing.countBy({ v: [0.1, 1234567] })]).to.eql([1, 2]);
      }));

    it('that are times with fractions are found, paged and written', () =>
      pulled(engine, things('time(3)', "'10:00:00.25'", "'10:00:00'"), async ({ Thing }) => {
        expect([await pluck(Thing.findAll(), 'v'), await pages(Thing, 'v')]).to.eql([
          ['10:00:00.25', '10:00:00'],
          [2, 1],
        ]);
        await Thing.updateBy({ v: '10:00:00.250' }, { v: '11:00:00.125' });
        expect((await Thing.find(1)).v).to.equal('11:00:00.125');
        await failure(Thing.updateBy({ id: 1 }, { v: '11:00:00.1255' }), ValidationError, 'at most 3 digits');
      }));
  },
  on('mysql', 'postgres'),
);

onRigs(
  'Old values',
  (engine) => {
    it('that are infinite stop pages', () =>
      pulled(engine, things('float8', "'Infinity'", "'Infinity'"), ({ Thing }) =>
        failure(pages(Thing, 'v'), UnsupportedError, 'none that the field takes'),
      ));

    it('that differ only in microseconds stop pages, and a write to some of their rows', () =>
      pulled(
        engine,
        [
          'create table things (at timestamp primary key, name text)',
          "insert into things values ('2020-01-01 0:0:0.0001', 'a'), ('2020-01-01 0:0:0.0002', 'b')",
        ],
        async ({ Thing }) => {
          await failure(Thing.paginate({}, { size: 1 }), UnsupportedError, 'read alike');
          await failure(Thing.deleteBy({ name: 'a', limit: 1 }), UnsupportedError, 'several rows');
          expect(await Thing.count()).to.equal(2);
        },
      ));

    it('join keys of two scales', () =>
      pulled(
        engine,
        [
          'create table rates (id numeric(5,1) primary key)',
          'insert into rates values (5.5), (20)',
          ...things('numeric(5,2) references rates', 5.5, 20),
        ],
        async ({ Rate, Thing }) => {
          expect(
            (await Rate.findAll({ include: { things: true } })).map((rate) => rate.things.length),
          ).to.eql([1, 1]);
          expect((await Thing.findAll({ include: { v: true } })).map(({ v }) => v.id)).to.eql([
            '5.5',
            '20.0',
          ]);
        },
      ));

    it('get a warning where only one side of a key is padded', () =>
      pulled(
        engine,
        ['create table lands (id char(3) primary key)', ...things('varchar(3) references lands', 'null')],
        (_, said) => expect(said).to.include('in padding or collation'),
      ));
  },
  on('postgres'),
);

onRigs(
  'Old values',
  (engine) => {
    it('that are whole keep every digit in a numeric column', () =>
      pulled(engine, things('numeric', '9007199254740993', 1.5), async ({ Thing }) =>
        expect(await pluck(Thing.findAll(), 'v')).to.eql(['9007199254740993', '1.5']),
      ));

    it('of several types stop pages', () =>
      pulled(engine, things('', 1, 2, "'x'"), ({ Thing }) =>
        failure(pages(Thing, 'v'), UnsupportedError, 'another type'),
      ));

    it('that are null keys are explained in a set-based write', () =>
      pulled(
        engine,
        ['create table things (id text primary key, v int)', 'insert into things values (null, 1)'],
        ({ Thing }) => failure(Thing.deleteBy({ v: 1, limit: 1 }), QueryError, 'primary key is null'),
      ));
  },
  on('sqlite'),
);
