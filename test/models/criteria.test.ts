import { expect } from 'chai';
import { sql } from 'kysely';
import {
  and,
  between,
  contains,
  endsWith,
  eq,
  gt,
  gte,
  like,
  lt,
  lte,
  ne,
  not,
  notIn,
  optional,
  or,
  QueryError,
  startsWith,
  UnsupportedError,
} from 'storm-orm';
import { countQueries } from 'storm-orm/testing';
import { Legacy, Reader, Sample } from '../generated/index.js';
import { onEveryEngine } from '../support/engines.js';
import { failure, pluck, range } from '../support/helpers.js';

const ids = (criteria) => pluck(Sample.findAllBy(criteria));

onEveryEngine('Criteria', (engine) => {
  it('say where a misplaced key belongs', async () => {
    await failure(Sample.count({ withDeleted: true }), QueryError, 'second argument');
    await failure(Sample.count({ where: { limit: 1 } }), QueryError, 'top of criteria');
  });

  beforeEach(() =>
    Sample.insertAll([
      { whole: 1, label: 'one', ratio: 2, flag: true },
      { whole: 2, label: 'two_2', ratio: 2, flag: false },
      { whole: 3, label: '100%', ratio: 0.5 },
      { whole: null, label: 'a\\b!' },
    ]),
  );

  const CASES = [
    ['a value', { whole: 2 }, [2]],
    ['digits for an integer', { whole: '2' }, [2]],
    ['a list', { whole: [1, 3, 9] }, [1, 3]],
    ['a list with null', { whole: [1, null] }, [1, 4]],
    ['an empty list', { whole: [] }, []],
    ['null', { whole: null }, [4]],
    ['ne(null)', { whole: ne(null) }, [1, 2, 3]],
    ['ne, which no NULL passes', { whole: ne(2) }, [1, 3]],
    ['gt and lte', { whole: and(gt(1), lte(3)) }, [2, 3]],
    ['gte or lt', { whole: or(gte(3), lt(2)) }, [1, 3]],
    ['between', { whole: between(2, 3) }, [2, 3]],
    ['notIn', { whole: notIn([1, 2]) }, [3]],
    ['notIn of nothing', { whole: notIn([]) }, [1, 2, 3, 4]],
    ['like', { label: like('t_o%') }, [2]],
    ['like with an escape', { label: like('%\\%') }, [3]],
    ['contains an underscore', { label: contains('_') }, [2]],
    ['contains a percent sign', { label: contains('%') }, [3]],
    ['contains a backslash', { label: contains('\\') }, [4]],
    ['endsWith an exclamation mark', { label: endsWith('!') }, [4]],
    ['startsWith', { label: startsWith('o') }, [1]],
    [
      'or of filters',
      { where: or({ whole: 1 }, { label: 'two_2', flag: false }, 'whole is null') },
      [1, 2, 4],
    ],
    ['or alone', or({ whole: 1 }, { whole: 3 }), [1, 3]],
    ['or of nothing', { where: or() }, []],
    ['not, which leaves unknown out', { where: not({ whole: 1 }) }, [2, 3]],
    [
      'a dropped optional',
      { whole: optional(undefined), ratio: optional(gt(undefined)), where: optional(undefined) },
      [1, 2, 3, 4],
    ],
    ['a kept optional', { whole: optional(gt(2)) }, [3]],
    ['a dropped optional under or', { where: or({ whole: optional(undefined) }, { whole: 1 }) }, [1]],
    ['an order as an object', { order: { whole: 'desc' }, whole: ne(null) }, [3, 2, 1]],
    ['an order that the primary key ends', { order: 'ratio DESC', ratio: gt(0) }, [1, 2, 3]],
    ['an offset alone', { offset: 3 }, [4]],
    ['a limit of 0', { limit: 0 }, []],
    ['a page', { limitPage: [2, 3] }, [4]],
  ];
  for (const [name, criteria, expected] of CASES) {
    it(`take ${name}`, async () => expect(await ids(criteria)).to.eql(expected));
  }

  const WHERE = [
    ['whole>1 AND whole<=2', [2]],
    ['whole = 1 or whole = 2 and flag = false', [1, 2]],
    ['(whole = 1 or whole = 2) and not flag', [2]],
    ['2 < whole', [3]],
    ['whole != 1 and whole <> 2', [3]],
    ['whole >= ratio', [2, 3]],
    ['samples.WHOLE in (1, 3)', [1, 3]],
    ['whole not in (1, null)', []],
    ['whole = null', []],
    ['whole not between 2 and 3', [1]],
    ['flag is not null', [1, 2]],
    ["label not like '%o%'", [3, 4]],
    ["label = 'a\\b!'", [4]],
    ["label = 'it''s; drop table samples; --'", []],
    ['1 = 1 and ratio = .5', [3]],
    [['whole > %s and label <> %s', 1, '100%'], [2]],
    [
      ['whole in (%s)', [1, 2]],
      [1, 2],
    ],
    [["label like '%%%s%%'", '%'], [3]],
    [['label = %s', "' or 1=1 --"], []],
  ];
  for (const [where, expected] of WHERE) {
    it(`parse ${JSON.stringify(where)}`, async () => expect(await ids({ where })).to.eql(expected));
  }

  const REFUSED = [
    [{ whole: undefined }, 'optional()'],
    [{ where: undefined }, 'optional()'],
    [{ label: JSON.parse('{"gt":""}') }, 'Operators are functions'],
    [{ label: JSON.parse('{"name":"ne","operands":[null]}') }, 'Operators are functions'],
    [{ label: eq(null) }, 'not null'],
    [{ label: eq(['one']) }, 'not an array'],
    [{ label: 0 }, 'must be a string'],
    [{ whole: '1 or 1=1' }, 'must be an integer'],
    [{ whole: [1, undefined] }, 'undefined'],
    [{ whole: like('1') }, 'only text'],
    [{ mood: 'b' }, 'must be one of'],
    [{ data: [1] }, 'eq()'],
    [{ lable: 'one' }, 'Did you mean "label"?'],
    [JSON.parse('{"__proto__":1}'), 'no field'],
    [{ order: 'label; drop table x' }, 'expected a comma'],
    [{ order: 'case when 1=1 then label end' }, 'no field "case"'],
    [{ order: { label: 'asc; drop table x' } }, "'asc' or 'desc'"],
    [{ order: 'data' }, 'no order'],
    [{ limit: -1 }, 'whole number'],
    [{ limit: '1; drop table x' }, 'whole number'],
    [{ limitPage: [0, 10] }, '1 or more'],
    [{ limit: '1, 2', offset: 1 }, 'Give one'],
    [{ where: 'soundex(label) = 1' }, /no function "soundex".*sql tag/],
    [{ where: "label = 'open" }, 'never closed'],
    [{ where: 'whole = 1; delete from samples' }, 'at character 10'],
    [{ where: 'whole = label' }, 'cannot be compared'],
    [{ where: '' }, 'expected a field'],
    [{ where: ['whole = %s and ratio = %s', 1] }, 'more %s'],
    [{ where: ['whole = %s', 1, 2] }, '2 values'],
    [{ where: `${'('.repeat(101)}whole = 1${')'.repeat(101)}` }, '100 levels'],
    [{ where: `${'not '.repeat(20_000)}whole = 1` }, '100 levels'],
    [{ where: `label = '${'é'.repeat(50_000)}'` }, '100 kB'],
    [{ where: range(101).reduce((inner) => not(inner), { whole: 1 }) }, '100 levels'],
    [{ where: or(...range(30_001, (n) => ({ whole: n }))) }, '30000 tests'],
    [{ label: contains('x'.repeat(10_001)) }, '10000 characters'],
  ];
  it('refuse what makes no sense, before any query', async () => {
    const queries = await countQueries(async () => {
      for (const [criteria, message] of REFUSED)
        await failure(Sample.findAllBy(criteria), QueryError, message);
      await failure(Sample.findAllBy(undefined), QueryError, 'criteria must be an object');
      await failure(Sample.findAllBy({}, { lok: 'update' }), QueryError, 'Did you mean "lock"?');
    });
    expect(queries).to.equal(0);
  });

  it('take a where string right at its limits', async () => {
    const nested = range(100).reduce(
      (inner, n) => `(whole = ${n + 10} ${n % 2 ? 'or' : 'or whole > 0 and'} ${inner})`,
      'whole = 1',
    );
    expect(await ids({ where: nested })).to.eql([1]);
    expect(await ids({ where: range(6500, (n) => `whole=${n + 2}`).join(' or ') })).to.eql([3]);
  });

  it('take 100,000 values in a list', async () => {
    expect(await ids({ id: range(100_000, (n) => n + 2) })).to.eql([3, 4]);
    expect(await ids({ label: notIn(['one', ...range(100_000, (n) => `it's ${n}`)]) })).to.eql([2, 3, 4]);
  });

  it('keep two queries of one shape apart', async () => {
    for (const n of [1, 2, 3]) expect(await ids({ whole: or(n, [n + 10, n + 20]), limit: n })).to.eql([n]);
  });

  it('ignore paging in a count, and honour it in findFirstBy', async () => {
    expect(await Sample.countBy({ whole: gt(0), limit: 1, offset: 1, order: 'label' })).to.equal(3);
    expect((await Sample.findFirstBy({ order: 'id desc', offset: 1 })).id).to.equal(3);
    expect(await Sample.findFirstBy({ whole: 9 })).to.equal(null);
  });

  it('reach a field with a reserved name through where, and a field by its column', async () => {
    await Legacy.insertAll([{ order: 3 }, { order: 4 }]);
    await Reader.create({ login: 'ada' });
    expect(await pluck(Legacy.findAllBy({ where: { order: 4 } }), 'thingId')).to.eql([2]);
    expect(await pluck(Reader.findAllBy({ id_user: 1, order: 'id_user desc' }), 'login')).to.eql(['ada']);
  });

  it("run Kysely's sql tag on SQL engines, and refuse it on volatile", async () => {
    const criteria = (length) => ({ where: sql`length(samples.label) = ${length} or 1 = 0`, whole: gt(0) });
    if (engine.sql) expect([await ids(criteria(3)), await ids(criteria(4))]).to.eql([[1], [3]]);
    else await failure(Sample.findAllBy(criteria(3)), UnsupportedError, 'STORM_TEST_URL');
  });
});

onEveryEngine('Text', (engine) => {
  const EXPECTED = {
    sqlite: { order: [null, 'A', 'Z', 'a ', 'b', 'é'], a: [], e: [], like: ['A', 'a '] },
    postgres: { order: ['A', 'Z', 'a ', 'b', 'é', null], a: [], e: [], like: ['a '] },
    mysql: { order: [null, 'A', 'a ', 'b', 'é', 'Z'], a: ['A', 'a '], e: ['é'], like: ['A', 'a '] },
  };

  it("is ordered, compared and matched as the dialect's collation has it", async () => {
    await Sample.insertAll(['b', 'A', null, 'é', 'Z', 'a '].map((label) => ({ label })));
    const labels = (criteria) => pluck(Sample.findAllBy(criteria), 'label');
    expect({
      order: await labels({ order: 'label' }),
      a: await labels({ label: 'a' }),
      e: await labels({ label: 'e' }),
      like: await labels({ label: like('a%') }),
    }).to.eql(EXPECTED[engine.dialect]);
  });
});
