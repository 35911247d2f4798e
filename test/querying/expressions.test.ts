import { mock } from 'node:test';
import { expect } from 'chai';
import { expr, QueryError, UnsupportedError } from 'storm-orm';
import { countQueries } from 'storm-orm/testing';
import { Author, Book, Comment, Folder, Member, Sample, Sheet, Tick } from '../generated/index.js';
import { onEveryEngine } from '../support/engines.js';
import { failure, range } from '../support/helpers.js';
import { fillLibrary } from './library.js';

const ROW = {
  whole: 7,
  ratio: 2.5,
  big: 2n ** 63n - 1n,
  price: '0.10',
  wide: '123456789012345678901234.5',
  label: ' Éa👍 ',
  body: 'Straße ΟΔΟΣ İ',
  flag: true,
  at: new Date('2024-02-29T23:59:59.999Z'),
  day: '1999-12-31',
};

const VALUES = [
  [expr`whole / 2`, 3.5],
  [expr`7 / 2`, 3.5],
  [expr`whole / 3`, 7 / 3],
  [expr`whole / 0`, null],
  [expr`ratio / (whole - 7)`, null],
  [expr`price / 0`, null],
  [expr`1 + whole * 2 - -3`, 18],
  [expr`whole-1`, 6],
  [expr`-whole * ${0.1}`, -0.7],
  [expr`price * 3`, '0.30'],
  [expr`price + 0.2 = 0.3`, true],
  [expr`price * (1 - whole / 100)`, '0.093'],
  [expr`price / 3`, '0.033333333333'],
  [expr`wide * 2 + price`, '246913578024691357802469.1000000000'],
  [expr`big + 1`, 2n ** 63n],
  [expr`big / 2`, '4611686018427387903.5'],
  [expr`ratio * price`, 0.25],
  [expr`round(ratio)`, 3],
  [expr`round(-ratio)`, -3],
  [expr`round(price * 2.5, 1)`, '0.3'],
  [expr`round(0 - price * 2.5, 1)`, '-0.3'],
  [expr`round(whole / 2)`, 4],
  [expr`abs(price - 1)`, '0.90'],
  [expr`length(label)`, 5],
  [expr`trim(label)`, 'Éa👍'],
  [expr`lower(body)`, 'straße οδοσ i'],
  [expr`upper(body || label)`, 'STRAßE ΟΔΟΣ İ ÉA👍 '],
  [expr`whole || '/' || day`, '7/1999-12-31'],
  [expr`label || mood`, null],
  [expr`coalesce(mood, 'none')`, 'none'],
  [expr`nullif(whole, 7)`, null],
  [expr`case when not flag then 'no' when whole > 5 then 'many' else 'few' end`, 'many'],
  [expr`case when whole < 0 then 1 end`, null],
  [expr`year(at) * 10000 + month(at) * 100 + day(at)`, 20240229],
  [expr`date(at)`, '2024-02-29'],
  [expr`day(day)`, 31],
  [expr`quarter(day) * 10 + weekday(day)`, 45],
  [expr`daysBetween(at, '2024-03-31')`, 31],
  [expr`addDays(day, whole - 6)`, '2000-01-01'],
  [expr`addDays(day, whole * 1000000)`, null],
  [expr`floor(-whole / 2) * 10 + ceil(ratio)`, -37],
  [expr`substr(label, 3, 2) || substr(body, 13)`, 'a👍İ'],
  [expr`coalesce(at, now())`, ROW.at],
  [expr`whole in ${[1, 7]} and whole + 1 in (7.5, 8)`, true],
  [expr`mood = 'a'`, null],
  [expr`${expr`whole + ${1}`} * 2`, 16],
  [expr`${"'; drop table samples; --"} || ''`, "'; drop table samples; --"],
];

onEveryEngine('An expression', (engine) => {
  it('has one meaning on every engine', async () => {
    await Sample.create(ROW);
    for (const [expression, expected] of VALUES)
      expect(await Sample.pluck(expression), expression.strings.join('?')).to.eql([expected]);
  });

  it('changes the case of every letter of Unicode 9 alike', async () => {
    const isOld = (letter) =>
      !/[\u019b\u0264\u0282\u10d0-\u10ff\u1c89-\u1cbf\u1d8e\u2c2f\u2c5f\ua794-\ua7f6]/.test(letter);
    const letters = range(0xd7ff, (code) => String.fromCodePoint(code))
      .filter(isOld)
      .concat('𐐀', '𐐨');
    const changed = (change) =>
      letters.filter((letter) => letter !== change(letter) && letter.length === change(letter).length);
    const [capitals, small] = [
      changed((letter) => letter.toLowerCase()),
      changed((letter) => letter.toUpperCase()),
    ];
    await Sample.insertAll([{ body: capitals.join(' ') }, { body: small.join(' ') }]);
    expect(await Sample.pluck(expr`case when id = 1 then lower(body) else upper(body) end`)).to.eql([
      capitals.join(' ').toLowerCase(),
      small.join(' ').toUpperCase(),
    ]);
  });

  if (engine.name === 'volatile:mysql')
    it('is refused by volatile where servers differ', async () => {
      await Sample.create({ label: 'ა', wide: '9'.repeat(30) });
      await failure(Sample.pluck(expr`upper(label)`), UnsupportedError, 'Unicode 9');
      await failure(Sample.pluck(expr`wide * wide`), UnsupportedError, '35 digits');
    });

  it('refuses a result that its type cannot hold', async () => {
    await Sample.create({ whole: 2 ** 40, ratio: 1e300 });
    await failure(Sample.pluck(expr`whole * 1000000`), QueryError, 'too large');
    await failure(Sample.pluck(expr`ratio * ratio`), QueryError, /too large|out of range/);
    expect(await Sample.countBy({ where: 'whole * 1000000 > 1' })).to.equal(1);
  });

  it("reads the process's clock", async () => {
    await Sample.create(ROW);
    const clock = mock.method(Date, 'now', () => Date.parse('2024-02-29T23:59:59.998Z'));
    try {
      expect(await Sample.countBy({ where: 'at > now() and date(at) = today() and day < today()' })).to.equal(
        1,
      );
    } finally {
      clock.mock.restore();
    }
    expect(await Sample.countBy({ where: 'at > now()' })).to.equal(0);
  });

  it('takes the date of an instant in UTC in a column with no zone', async () => {
    await Tick.create({ at: ROW.at });
    expect(await Tick.select({ day: expr`date(at)`, at: expr`coalesce(at, now())` })).to.eql([
      { day: '2024-02-29', at: ROW.at },
    ]);
  });

  it('follows paths to one, and gives NULL where there is no parent', async () => {
    await fillLibrary();
    expect(await Book.pluck('translator.name')).to.eql(['Bob', null, null, 'Ada']);
    expect(await Book.pluck('translator.biography.text')).to.eql(['Born.', null, null, null]);
    expect(await Book.pluck('id', { where: "author.name = 'Ada' and translator.name is null" })).to.eql([
      2, 3,
    ]);
    expect(await Book.pluck('id', { where: "not (translator.name = 'Ada')" })).to.eql([1]);
  });

  it('aggregates paths to many, each by itself', async () => {
    await fillLibrary();
    const each = (expression) => Author.pluck(expression);
    expect(await each(expr`sum(books.pages) + count(comments)`)).to.eql([429, 120, 0]);
    expect(await each(expr`avg(books.reviews.stars)`)).to.eql([3.5, null, null]);
    expect(await each(expr`sum(books.reviews.stars * books.pages)`)).to.eql([2220, 0, 0]);
    expect(await each(expr`max(books.title where pages < 200)`)).to.eql(['Notes', 'Bridges', null]);
    expect(await each(expr`count(books where exists(reviews where stars = ${5}))`)).to.eql([1, 0, 0]);
    expect(await each(expr`count(distinct books.pages)`)).to.eql([3, 1, 0]);
    expect(await each(expr`count(books where length(title) > length(name) + 2)`)).to.eql([1, 1, 0]);
    expect(await Book.pluck(expr`count(author.books where pages > Book.pages)`)).to.eql([1, 0, 2, 0]);
  });

  it("takes a name in a condition for the associated row's first", async () => {
    await fillLibrary();
    expect(await Book.pluck(expr`count(author.translations where author.name = 'Bob')`)).to.eql([1, 1, 1, 0]);
    expect(await Author.pluck(expr`count(books where books.pages > 100)`)).to.eql([2, 1, 0]);
  });

  it("keeps an aggregate each row's own when an empty list leaves no associated field in it", async () => {
    await fillLibrary();
    expect(await Author.pluck(expr`sum(case when books.pages in ${[]} then 0 else id end)`)).to.eql([
      3, 2, 0,
    ]);
    expect(await Author.pluck(expr`sum(case when books.pages in ${[]} then 0 else 1 end)`)).to.eql([3, 1, 0]);
  });

  it('works out a subquery for each spelling of the outer row', async () => {
    await Author.create({ name: 'Ada', books: ['a', 'A', 'a '].map((title) => ({ title })) });
    expect(await Book.pluck(expr`max(author.books.id || title)`)).to.eql(['3a', '3A', '3a ']);
  });

  it('sees an association as its getter does', async () => {
    await fillLibrary();
    const shape = {
      numberOfDrafts: true,
      numberOfLongestBooks: true,
      numberOfTags: true,
      ids: expr`sum(tags.id)`,
    };
    expect(await Author.select(shape, { id: 1 })).to.eql([
      { numberOfDrafts: 1, numberOfLongestBooks: 2, numberOfTags: 2, ids: 3 },
    ]);
    await Folder.create({ sheets: [{ title: 'kept' }, { title: 'gone', deletedAt: new Date() }] });
    expect(await Folder.pluck(expr`count(sheets)`)).to.eql([1]);
    await Folder.updateBy({ id: 1 }, { deletedAt: new Date() });
    expect(await Sheet.pluck('folder.id')).to.eql([null]);
  });

  it('chooses the rows of a write, through their own table too', async () => {
    await fillLibrary();
    expect(await Book.updateBy({ where: 'pages < avg(author.books.pages)' }, { pages: 1 })).to.equal(2);
    expect(await Book.deleteBy({ numberOfReviews: 0 }, { hooks: false })).to.equal(2);
    expect(await Book.pluck('pages')).to.eql([1, 300]);
  });

  it('is refused before any query, with the position and a suggestion', async () => {
    const MISTAKES = [
      [Book, 'pages > 1 and titel = 1', /character 15: .*Did you mean "title"/],
      [Book, "auther.name = 'a'", /character 1: .*Did you mean "author"/],
      [Book, "author.nam = 'a'", /character 8: Author has no field "nam". Did you mean "name"/],
      [Book, "lowr(title) = 'a'", /character 1: .*Did you mean "lower"/],
      [Book, 'count(reviws) > 1', /character 7: .*Did you mean "reviews"/],
      [
        Book,
        'count(reviews where strs > 1) > 1',
        /character 21: Review has no field "strs". Did you mean "stars"/,
      ],
      [Book, 'reviews.stars > 1', /character 1: .*Use an aggregate/],
      [Book, 'pages + title > 1', /character 7: \+ takes numbers, and title is a string/],
      [Book, 'length(pages) > 1', /character 1: length\(\) takes text/],
      [Book, 'round(pages, id) > 1', /fixed count of digits/],
      [Book, 'abs(1, 2) > pages', /takes 1 value, not 2/],
      [Book, 'pages + 1', /expected a comparison/],
      [Book, 'sum(pages) > 1', /use select\(\) and its having/],
      [Book, "case when pages > 1 then title else pages end = 'a'", /values of one type/],
      [Book, 'pages > 1 --2', /character 11: .*no comments/],
      [Author, 'sum(books.pages + comments.id) > 1', /both books and comments/],
      [Author, 'sum(longestBooks.pages) > 1', /has a limit/],
      [Comment, 'subject.id = 1', /several models/],
      [Sample, 'at > today()', /Use date\(\)/],
      [Book, expr`pages not in ${new Array(2)}`, /undefined/],
      [Book, expr`pages > ${undefined}`, /character 1: .*undefined/],
      [Book, expr`pages + ${{ gt: 1 }} > 1`, /expected a number/],
      [Book, expr`title like '%${'a'}%'`, /outside quotes/],
      [Book, `pages${' + 1'.repeat(101)} > 1`, /100 levels/],
      [Sheet, `${'parent.'.repeat(21)}id = 1`, /20 associations/],
      [Sheet, `${'exists(replies where '.repeat(21)}id = 1${')'.repeat(21)}`, /20 associations/],
      [Sample, `${'round('.repeat(50)}ratio${')'.repeat(50)} > 1`, /10000 terms/],
      [Sheet, `max(${'('.repeat(50)}replies.id > 1${') between true and true'.repeat(50)})`, /10000 terms/],
      [Sample, `${'('.repeat(50)}flag${' between true and true)'.repeat(50)}`, /10000 terms/],
    ];
    const queries = await countQueries(async () => {
      for (const [Model, where, message] of MISTAKES)
        await failure(Model.countBy({ where }), QueryError, message);
      await failure(() => expr('pages > 1'), QueryError, 'expr is a tag');
    });
    expect(queries).to.equal(0);
  });

  it('runs right at its limits', async () => {
    await Folder.create({ sheets: [{ title: 'a' }] });
    expect(await Sheet.countBy({ where: `id${' / 1'.repeat(100)} = 1` })).to.equal(1);
    expect(await Sheet.countBy({ where: `id${' + 1'.repeat(100)} = 101` })).to.equal(1);
    expect(await Sheet.countBy({ where: `${'trim('.repeat(100)}title${')'.repeat(100)} = 'a'` })).to.equal(1);
    expect(await Sheet.countBy({ where: `${'parent.'.repeat(20)}id is null` })).to.equal(1);
    expect(
      await Sheet.countBy({ where: `${'count(replies where '.repeat(20)}Sheet.id = 1${') = 0'.repeat(20)}` }),
    ).to.equal(1);
  });

  it('names a hidden field, which a program may do', async () => {
    await Member.create({ login: 'ada', secret: 'Abc' });
    expect(await Member.countBy({ where: expr`lower(secret) = ${'abc'}` })).to.equal(1);
  });
});
