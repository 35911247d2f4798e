import { expect } from 'chai';
import {
  at,
  contains,
  endsWith,
  eq,
  gt,
  gte,
  ignoreCase,
  includes,
  includesAll,
  includesAny,
  like,
  ne,
  not,
  optional,
  or,
  QueryError,
  startsWith,
} from 'storm-orm';
import { Book, Sample } from '../generated/index.js';
import { onEveryEngine } from '../support/engines.js';
import { failure } from '../support/helpers.js';
import { fillLibrary } from './library.js';

onEveryEngine('ignoreCase', () => {
  it('gives one answer on every engine', async () => {
    await Sample.insertAll(
      ['Straße', 'STRASSE', 'Öl', 'ol', 'a_b', 'AxB', 'a_b ', 'ΟΔΟΣ', null].map((label) => ({ label })),
    );
    const CASES = [
      ['STRASSE', [1, 2]],
      [contains('Ö'), [3]],
      ['A_B', [5]],
      [like('a_b'), [5, 6]],
      [
        ['OL', 'οδος', null],
        [4, 8, 9],
      ],
      [startsWith('stra'), [1, 2]],
      [endsWith('B '), [7]],
      [or('öl', endsWith('ς')), [3, 8]],
    ];
    for (const [test, ids] of CASES)
      expect(await Sample.pluck('id', { label: ignoreCase(test) })).to.eql(ids);
  });

  it('is dropped by optional when its text is missing, and is for text alone', async () => {
    await Sample.create({ mood: 'é' });
    expect(
      await Sample.countBy({ label: optional(ignoreCase(contains(undefined))), mood: ignoreCase('É') }),
    ).to.equal(1);
    await failure(Sample.countBy({ label: ignoreCase(undefined) }), QueryError, 'undefined');
    await failure(Sample.countBy({ whole: ignoreCase('1') }), QueryError, 'is for text');
  });
});

onEveryEngine('A test of JSON', () => {
  const matching = (test) => Sample.pluck('id', { data: test });
  const store = (...values) => Sample.insertAll(values.map((data) => ({ data })));

  it("compares only values of its operand's type", async () => {
    await store(...[3, '3', true, 'true', [3], { b: 3 }, null].map((a) => ({ a })), {}, null, 'A');
    const CASES = [
      [3, [1]],
      ['3', [2]],
      [true, [3]],
      [gt(2), [1]],
      [ne(2), [1]],
      [not(gt(5)), [1]],
      [
        [3, 'true'],
        [1, 4],
      ],
      ['TRUE', []],
      [ignoreCase('TRUE'), [4]],
      [eq({ b: 3 }), [6]],
      [includes(3), [5]],
      [null, [7, 8, 9, 10]],
      [ne(null), [1, 2, 3, 4, 5, 6]],
    ];
    for (const [test, ids] of CASES) expect(await matching(at(['a'], test))).to.eql(ids);
    expect(await matching(at(['a', 0], 3))).to.eql([5]);
    expect(await matching(at(['a', '0'], 3))).to.eql([]);
  });

  it('takes each key as that very key', async () => {
    const keys = ['"', "'", 'a.b', '$', '*', '\\', '', '[0]', 'é', '") or 1=1 --'];
    await store(...keys.map((key) => ({ [key]: 1 })), { a: { b: 1 } });
    for (const [n, key] of keys.entries()) expect(await matching(at([key], 1)), key).to.eql([n + 1]);
  });

  it('finds the items of an array, and of nothing else', async () => {
    await store(['new', 1], ['New', '1', null], [['new']], 'new', { new: 1 }, null);
    expect(await matching(includes('new'))).to.eql([1]);
    expect(await matching(includes(null))).to.eql([2]);
    expect(await matching(not(includes(1)))).to.eql([2, 3, 4, 5]);
    expect(await matching(includesAll(['new', 1]))).to.eql([1]);
    expect(await matching(includesAll(['new', '1']))).to.eql([]);
    expect(await matching(includesAny(['new', '1']))).to.eql([1, 2]);
    expect(await matching(includesAny([]))).to.eql([]);
  });

  it('refuses what it cannot test', async () => {
    await failure(matching(at('a.b', 1)), QueryError, 'an array');
    await failure(matching(at([-1], 1)), QueryError, 'places from 0');
    await failure(matching(at(['a'], { gt: 1 })), QueryError, 'eq()');
    await failure(matching(at(['a'], undefined)), QueryError, 'undefined');
    await failure(matching(includes({ a: 1 })), QueryError, 'not an object');
    await failure(Sample.countBy({ label: includes('a') }), QueryError, 'is for json');
  });
});

onEveryEngine('The count of an association', () => {
  it('is a key of criteria, and of a search', async () => {
    await fillLibrary();
    expect(await Book.pluck('id', { numberOfReviews: gte(1), numberOfTags: [0, 1] })).to.eql([2]);
    expect(await Book.search().filterByNumberOfReviews(0).getTotal()).to.equal(2);
  });
});
