import { inspect } from 'node:util';
import { expect } from 'chai';
import { sql } from 'kysely';
import { eq, gt, QueryError, UnsupportedError, ValidationError } from 'storm-orm';
import { countQueries } from 'storm-orm/testing';
import { Entry, Ledger, Legacy, Member, Rectangle, Report, Sample, Ticket } from '../generated/index.js';
import { onEngines, onEveryEngine, onSqlEngines, onVolatile } from '../support/engines.js';
import { failure, pluck } from '../support/helpers.js';

const VALUES = {
  whole: [0, -1, 2 ** 31, Number.MAX_SAFE_INTEGER, Number.MIN_SAFE_INTEGER],
  ratio: [0, 0.1 + 0.2, -1.5e-300, Number.MAX_VALUE, 2 ** 60, 3],
  big: [0n, 1000000000000000002n, 2n ** 63n - 1n, -(2n ** 63n)],
  price: ['0.00', '2.30', '-0.01', '99999999.99'],
  wide: [
    '123456789012345678901234567890.0123456789',
    '-0.0000000001',
    '123456789012345678901234567890.0123456788',
  ],
  label: ['', 'O\'Neil \\ "x" ? $1', '007', '👍'.repeat(255), '\ufeffbom'],
  body: ['line\r\nbreak\t', 'é'.repeat(100_000)],
  code: ['00000000-0000-0000-0000-000000000000', '123e4567-e89b-12d3-a456-426614174000'],
  mood: ['a', 'A', '👍', '👎', "it's", ''],
  flag: [true, false],
  at: [
    new Date(0),
    new Date('2024-03-10T10:30:00.123Z'),
    new Date('0001-01-01T00:00:00Z'),
    new Date('9999-12-31T23:59:59.999Z'),
  ],
  day: ['2000-01-01', '0001-01-01', '2024-02-29'],
  clock: ['00:00:00', '13:05:00', '23:59:59'],
  data: [{ b: [1, { c: null }], a: 'é"\\' }, [], 'text', '{"a":1}', 12, 1.5e300, false],
  bytes: [new Uint8Array(), new Uint8Array([0, 255, 39, 92])],
};

const WRONG = {
  whole: [1.5, '1', 2 ** 53, NaN, 1n],
  ratio: [Infinity, NaN, '1'],
  big: [1, 2n ** 63n],
  price: [2.3, '2.345', '123456789.00', 'abc', ''],
  label: [5, 'x'.repeat(256), 'a\0b', 'half \ud83d'],
  code: ['not-a-uuid'],
  mood: ['b'],
  flag: [1, 'true'],
  at: ['2020-01-01', new Date(NaN), new Date('+010000-01-01')],
  day: ['2023-02-29', '2020-1-1', new Date()],
  clock: ['24:00:00', '1:00'],
  data: [{ at: new Date() }, [undefined], { n: NaN }, new Map(), { big: 1n }],
  bytes: ['AQI=', [1, 2]],
};

onEveryEngine('Field types', (engine) => {
  for (const [field, values] of Object.entries(VALUES)) {
    it(`read back, and find, each ${field} exactly as it was written`, async () => {
      await Sample.insertAll(values.map((value) => ({ [field]: value })));
      const samples = await Sample.findAll();
      expect(samples.collect(field)).to.eql(values);
      expect(samples.map((sample) => sample.getChanges())).to.eql(values.map(() => ({})));
      for (const [index, value] of values.entries())
        expect(await pluck(Sample.findAllBy({ [field]: eq(value) }))).to.eql([index + 1]);
      if (field !== 'data')
        expect(
          await pluck(Sample.findAllBy({ [field]: values.slice(0, -1).concat([values[0]]) })),
        ).to.have.length(values.length - 1);
    });
  }

  for (const [field, values] of Object.entries(WRONG)) {
    it(`refuse a ${field} that would not come back the same`, async () => {
      for (const value of values) {
        const error = await failure(Sample.create({ [field]: value }), ValidationError);
        expect([error.model, error.field]).to.eql(['Sample', field]);
      }
      expect(await Sample.count()).to.equal(0);
    });
  }

  it('keep null apart from every other value', async () => {
    const { id, ...rest } = await Sample.find((await Sample.create({})).id);
    expect([id, new Set(Object.values(rest))]).to.eql([1, new Set([null])]);
  });

  it('give a decimal its scale and a UUID lower case as soon as they are saved', async () => {
    const sample = await Sample.create({ price: '2.3', code: '123E4567-E89B-12D3-A456-426614174000' });
    expect([sample.price, sample.code]).to.eql(['2.30', '123e4567-e89b-12d3-a456-426614174000']);
    expect(sample.setPrice('2.300').getChanges()).to.eql({});
  });

  it('compare and order decimals as numbers, however wide', async () => {
    const numbers = ['10', '-1.5', '9.99', '-1', '0', '100'];
    await Sample.insertAll(numbers.map((number) => ({ price: number, wide: number })));
    for (const field of ['price', 'wide']) {
      expect(await pluck(Sample.findAllBy({ order: field }))).to.eql([2, 4, 5, 3, 1, 6]);
      expect(await pluck(Sample.findAllBy({ [field]: gt('9.985') }))).to.eql([1, 3, 6]);
    }
  });

  it('compare JSON by its structure, not by the order of its keys', async () => {
    await Sample.insertAll([{ data: { a: 1, b: [1, 2] } }, { data: { a: 1, b: [2, 1] } }]);
    expect(await pluck(Sample.findAllBy({ data: eq({ b: [1, 2], a: 1 }) }))).to.eql([1]);
  });

  it('refuse JSON that contains itself', async () => {
    const data = {};
    data.self = data;
    await failure(Sample.create({ data }), ValidationError, '100 levels');
  });

  it("refuse JSON nested deeper than MariaDB's limit there, and keep it elsewhere", async () => {
    const nested = (depth) => JSON.parse('['.repeat(depth) + ']'.repeat(depth));
    await Sample.create({ data: nested(31) });
    expect(await new Sample({ data: nested(32) }).save()).to.equal(engine.volatileUrl !== 'volatile:mysql');
  });

  it('keep a 64-bit key exact, however it is loaded', async () => {
    const id = 1000000000000000002n;
    await Ledger.insertAll([{ id: id - 1n }, { id }]);
    const entry = await Entry.create({ ledgerId: id });
    expect((await Ledger.find(id)).id).to.equal(id);
    expect(await pluck(Ledger.findAllBy({ id: [id, 5n] }))).to.eql([id]);
    expect(await pluck(Ledger.findAllBy({ where: `id = ${id}` }))).to.eql([id]);
    expect((await entry.getLedger()).id).to.equal(id);
    const ledgers = await Ledger.findAll({ include: { entries: true } });
    expect(ledgers.map((ledger) => ledger.entries.collect('ledgerId'))).to.eql([[], [id]]);
    expect((await Ledger.create({})).id).to.equal(id + 1n);
  });

  it('keep dates and instants whatever the zone of the process', async () => {
    const zone = process.env.TZ;
    // In Los Angeles the first is inside the hour that spring skips, and the others are both 1:30.
    const instants = ['2024-03-10T02:30:00Z', '2024-11-03T08:30:00Z', '2024-11-03T09:30:00Z'].map(
      (text) => new Date(text),
    );
    try {
      process.env.TZ = 'America/Los_Angeles';
      expect(new Date(0).getTimezoneOffset()).to.equal(480);
      await Sample.insertAll(instants.map((at) => ({ at, day: '2000-01-01' })));
      for (const reader of ['America/Los_Angeles', 'Asia/Tokyo']) {
        process.env.TZ = reader;
        expect((await Sample.findAll()).map(({ at, day }) => [at, day])).to.eql(
          instants.map((at) => [at, '2000-01-01']),
        );
      }
    } finally {
      if (zone === undefined) delete process.env.TZ;
      else process.env.TZ = zone;
    }
  });

  it('write JSON, a Date and bytes that were changed in place, encoded once', async () => {
    const sample = await Sample.create({ data: [1], at: new Date(0), bytes: new Uint8Array([1]) });
    for (const model of [sample, await Sample.find(1)]) {
      await model.reload();
      model.data.push(2);
      model.at.setUTCFullYear(model.at.getUTCFullYear() + 1);
      model.bytes[0]++;
      expect(model.getChanges()).to.have.keys('data', 'at', 'bytes');
      await model.save();
    }
    expect(await Sample.find(1)).to.deep.include({
      data: [1, 2, 2],
      at: new Date('1972-01-01Z'),
      bytes: new Uint8Array([3]),
    });
  });

  it('share no mutable value between a model and the stored row, or between two defaults', async () => {
    const sample = await Sample.create({ data: [1], bytes: new Uint8Array([1]) });
    sample.data.push(2);
    sample.bytes[0] = 9;
    (await Sample.find(1)).bytes[0] = 8;
    expect(await Sample.find(1)).to.deep.include({ data: [1], bytes: new Uint8Array([1]) });
    new Member().tags.push('mine');
    expect(new Member().tags).to.eql([]);
  });

  it('make a UUID and an instant for each new model', async () => {
    const before = Date.now();
    const [first, second] = [await Ticket.create({}), await Ticket.create({})];
    expect(first.id)
      .to.match(/^[\da-f-]{36}$/)
      .and.not.equal(second.id);
    expect((await Ticket.find(first.id)).openedAt.getTime()).to.be.within(before, Date.now());
  });

  it('work under names and defaults with quotes, dots and placeholders in them', async () => {
    const thing = await Legacy.create({ order: 3 });
    await thing.setFullName('new').set1stKey(5).setSaved(true).save();
    await Legacy.create({});
    expect(
      await pluck(Legacy.findAllBy({ where: { order: [3, 4] }, fullName: ['new', 'x'] }), '_1stKey'),
    ).to.eql([5]);
    expect(
      await pluck(
        Legacy.findAllBy({ where: '"Full Name?" <> \'new\' and 1st_key = -1', order: '`order` desc' }),
        'fullName',
      ),
    ).to.eql(['O\'Neil \\ "the"\n*/ $1 ?']);
  });
});

onEveryEngine('JSON and inspection', () => {
  it('spell a bigint as a string, bytes as base64 and a Date in ISO 8601', async () => {
    const sample = await Sample.create({ big: 2n ** 62n, bytes: new Uint8Array([1, 2]), at: new Date(0) });
    expect(JSON.parse(JSON.stringify(await Sample.findAll()))).to.eql([sample.toJSON()]);
    expect(sample.toJSON()).to.include({
      big: '4611686018427387904',
      bytes: 'AQI=',
      at: '1970-01-01T00:00:00.000Z',
    });
  });

  it('leave hidden fields out', async () => {
    await Member.create({ login: 'ada', secret: 'hunter2' });
    const members = await Member.findAll();
    expect(members[0].secret).to.equal('hunter2');
    for (const text of [
      JSON.stringify(members),
      JSON.stringify(members.get()),
      inspect(members, { showHidden: true, depth: 9 }),
    ]) {
      expect(text).to.include('ada').and.not.include('hunter2');
    }
  });
});

onSqlEngines('Values that the database supplies', (engine) => {
  it('are read back after an insert and an update', async () => {
    const rectangle = await Rectangle.create({ width: 2 });
    expect({ ...rectangle }).to.eql({ id: 1, width: 2, height: 5, area: 10 });
    await rectangle.setWidth(3).save();
    expect([rectangle.area, rectangle.getChanges()]).to.eql([15, {}]);
  });

  it('cannot be set when read-only', async () => {
    await failure(Rectangle.create({ width: 1, area: 5 }), ValidationError, 'area is read-only');
  });

  it("include the schema's defaults, for hand-written SQL", async () => {
    await sql`insert into ${sql.id('Old "Things" `2`.x')} (${sql.id('USER_ID')}) values (1)`.execute(
      engine.database.kysely,
    );
    await sql`insert into members (login) values ('ada')`.execute(engine.database.kysely);
    expect({ ...(await Legacy.find(1)) }).to.eql({ ...new Legacy({ thingId: 1, userId: 1 }) });
    expect({ ...(await Member.find(1)) }).to.eql({ ...new Member({ id: 1, login: 'ada', balance: '0.00' }) });
  });

  it('are an error, never rounded, when an integer is too large for a number', async () => {
    await sql`insert into samples (whole) values (9007199254740993)`.execute(engine.database.kysely);
    await failure(
      Sample.findAll(),
      QueryError,
      "Sample.whole: a row's column holds an integer that a number cannot hold exactly",
    );
  });

  it('may break a rule in an old row, which can still be edited', async () => {
    await sql`insert into members (login, age) values ('NOT VALID', 5)`.execute(engine.database.kysely);
    expect(await (await Member.find(1)).setSite('https://example.com').save()).to.equal(true);
  });

  it('can be read from a keyless table, and never written', async () => {
    await sql`insert into reports (name, total) values ('b', 2), ('a', 1)`.execute(engine.database.kysely);
    const reports = await Report.findAllBy({ order: 'name' });
    expect(reports.get()).to.eql([
      { name: 'a', total: 1 },
      { name: 'b', total: 2 },
    ]);
    for (const write of [
      () => reports[0].save(),
      () => reports[0].delete(),
      () => Report.deleteAll(),
      () => Report.insertAll([]),
    ]) {
      await failure(write, UnsupportedError, 'read-only');
    }
  });
});

onVolatile('A value that only SQL can compute', () => {
  it('is refused, not guessed', async () => {
    await failure(Rectangle.create({ width: 2 }), UnsupportedError, /Rectangle.height.*STORM_TEST_URL/);
  });
});

// Only MySQL and MariaDB have zero dates.
onEngines(
  (engine) => engine.server && engine.dialect === 'mysql',
  'A zero date in an old row',
  (engine) => {
    it('reads as null, and is left alone when another field is saved', async () => {
      const { kysely } = engine.database;
      // MySQL's default mode takes a zero date only under IGNORE, and then makes it all zeros.
      await sql`insert ignore into samples (at, day) values ('0000-00-00 00:00:00', '2020-00-00')`.execute(
        kysely,
      );
      const sample = await Sample.find(1);
      expect([sample.at, sample.day, await countQueries(() => sample.save())]).to.eql([null, null, 0]);
      await sample.setLabel('touched').save();
      const { rows } = await sql`select concat(at, ' ', day, ' ', label) as text from samples`.execute(
        kysely,
      );
      const day = engine.name === 'mysql' ? '0000-00-00' : '2020-00-00';
      expect(rows).to.eql([{ text: `0000-00-00 00:00:00.000 ${day} touched` }]);
    });
  },
);
