import { expect } from 'chai';
import { Member, Rectangle, Sample, Setting } from '../generated/index.js';
import { onEveryEngine } from '../support/engines.js';
import { pluck, range } from '../support/helpers.js';

const refusals = (schema, data) =>
  schema.safeParse(data).error?.issues.flatMap((issue) => issue.keys ?? issue.path.join('.'));

describe('The zod schemas', () => {
  it('take the spellings of JSON and forms', () => {
    const form = {
      whole: '12',
      ratio: '1.5',
      big: '1000000000000000002',
      price: 2.3,
      flag: 'on',
      at: '2020-01-01T01:00+01:00',
      clock: '13:05',
      bytes: 'AQI=',
      day: '',
      label: '',
    };
    expect(Sample.schemas.create.parse(form)).to.eql({
      whole: 12,
      ratio: 1.5,
      big: 1000000000000000002n,
      price: '2.30',
      flag: true,
      at: new Date('2020-01-01T00:00Z'),
      clock: '13:05:00',
      bytes: new Uint8Array([1, 2]),
      day: null,
      label: '',
    });
  });

  it('refuse what they would have to guess', () => {
    const data = {
      whole: '1.5',
      ratio: '0x10',
      big: 2 ** 60,
      flag: 'maybe',
      at: '01/02/2020',
      day: '2020-02-30',
      bytes: '***',
      label: 5,
    };
    expect(refusals(Sample.schemas.update, data)).to.have.members(Object.keys(data));
  });

  it('apply the field rules, and require what is required', () => {
    expect(refusals(Member.schemas.create, { age: 5, preferences: {} })).to.eql([
      'login',
      'age',
      'preferences',
    ]);
    expect(refusals(Setting.schemas.create, {})).to.eql(['dataCode']);
  });

  it('refuse unknown keys, automatic ids, and guarded and read-only fields', () => {
    expect(refusals(Member.schemas.create, { login: 'ada', id: 1, role: 'admin', admin: true })).to.eql([
      'id',
      'role',
      'admin',
    ]);
    expect(refusals(Rectangle.schemas.update, { area: 1 })).to.eql(['area']);
  });

  it('apply defaults in create, and none in update', () => {
    expect(Member.schemas.create.parse({ login: 'ada', email: '' })).to.eql({
      login: 'ada',
      email: null,
      balance: '0.00',
      tags: [],
    });
    expect(Member.schemas.update.parse({ age: '30' })).to.eql({ age: 30 });
  });

  it('take an empty form field as not given, where it cannot be null or text', () => {
    expect(Member.schemas.create.parse({ login: 'ada', balance: '' }).balance).to.equal('0.00');
    expect(Member.schemas.filter.parse({ role: '', age: '', order: '', limit: '' })).to.eql({ limit: 100 });
    expect(refusals(Sample.schemas.update, JSON.parse('{ "wide": 12345678901234567891 }'))).to.eql(['wide']);
  });

  it('can be narrowed, as any zod object', () => {
    expect(refusals(Member.schemas.create.pick({ login: true }), { login: 'ada', age: 20 })).to.eql(['age']);
  });

  it('keep where, include, operators and hidden fields out of a filter', () => {
    const { filter } = Member.schemas;
    expect(refusals(filter, { where: '1=1', include: {}, secret: 'x' })).to.eql([
      'where',
      'include',
      'secret',
    ]);
    expect(refusals(filter, { login: { gt: '' } })).to.eql(['login']);
    for (const order of [
      'secret',
      'login, SECRET desc',
      { secret: 'asc' },
      ['login', 'secret'],
      'secre',
      'login; drop',
      [],
    ]) {
      const { error } = filter.safeParse({ order });
      expect(error.issues[0].message).to.include('login').and.not.include('secret');
    }
  });
});

onEveryEngine('Request data', () => {
  it('goes from JSON back to an equal model', async () => {
    const { id, ...json } = (
      await Sample.create({
        big: 5n,
        at: new Date(5),
        bytes: new Uint8Array([5]),
        data: { a: '' },
        price: '5',
      })
    ).toJSON();
    const copy = await Sample.create(Sample.schemas.create.parse(JSON.parse(JSON.stringify(json))));
    expect({ ...copy, id }).to.eql({ ...(await Sample.find(id)) });
  });

  it('filters, with a limit that is capped whether or not one is given', async () => {
    await Member.insertAll(range(120, (n) => ({ login: `a${n}`, age: 20 + (n % 3) })));
    const found = (query) => pluck(Member.findAllBy(Member.schemas.filter.parse(query)));
    expect(await found({ age: ['20', '21'], order: 'id desc', limit: '3' })).to.eql([120, 118, 117]);
    for (const query of [{}, { limit: 1e9 }, { limitPage: ['1', '5000'] }])
      expect(await found(query)).to.have.length(100);
  });
});
