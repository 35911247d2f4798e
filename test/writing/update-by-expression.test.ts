import { expect } from 'chai';
import { expr, gt, QueryError, scope, ValidationError } from 'storm-orm';
import { Author, Book, Member, Purse, Sample } from '../generated/index.js';
import { fillLibrary } from '../querying/library.js';
import { onEveryEngine } from '../support/engines.js';
import { failure, range } from '../support/helpers.js';

onEveryEngine('updateBy with an expr', () => {
  it('works out each row from the row as it was, and keeps up the version', async () => {
    await Sample.insertAll([{ whole: 1, big: 2n, price: '1.10', label: 'a' }, { whole: 3 }]);
    const changes = {
      whole: expr`big`,
      big: expr`whole`,
      price: expr`price * ${3}`,
      label: expr`upper(label)`,
      flag: true,
    };
    expect(await Sample.updateBy({ id: gt(0) }, changes)).to.equal(2);
    expect(await Sample.select({ whole: true, big: true, price: true, label: true, flag: true })).to.eql([
      { whole: 2, big: 1n, price: '3.30', label: 'A', flag: true },
      { whole: null, big: 3n, price: null, label: null, flag: true },
    ]);
    await scope(async () => {
      await Purse.create({ balance: 5, updatedAt: new Date(0) });
      await Purse.updateBy({ id: 1 }, { balance: expr`balance - ${2}` });
      const purse = await Purse.find(1);
      expect([purse.balance, purse.version, purse.updatedAt > new Date(0)]).to.eql([3, 2, true]);
    });
  });

  it('reads paths, and honours an order and a limit', async () => {
    await fillLibrary();
    expect(
      await Book.updateBy(
        { id: gt(0), order: 'id desc', limit: 2 },
        { pages: expr`sum(author.books.pages)` },
      ),
    ).to.equal(2);
    expect(await Book.pluck('pages')).to.eql([120, 300, 427, 120]);
    expect(await Author.updateBy({ id: 9 }, { name: expr`name || '!'` })).to.equal(0);
  });

  it('changes no row when one would break a rule of its field', async () => {
    await Member.insertAll([
      { login: 'ab', age: 30, balance: '1' },
      { login: 'cd', age: 13, balance: '0.05' },
    ]);
    const before = await Member.select({ login: true, age: true, balance: true });
    const BREAKS = [
      [{ age: expr`age - 1` }, 'age must be at least 13'],
      [{ age: expr`age * 1.5` }, 'age must be a whole number'],
      [{ balance: expr`balance * 1.1` }, 'at most 2 digits after the point'],
      [{ balance: expr`1 / (age - 13)` }, /balance is required|digits/],
      [{ login: expr`login || '-'` }, 'login must match'],
      [{ role: expr`login` }, 'role must be one of'],
    ];
    for (const [changes, message] of BREAKS)
      await failure(Member.updateBy({ id: gt(0) }, changes), ValidationError, message);
    expect(await Member.select({ login: true, age: true, balance: true })).to.eql(before);
  });

  it('loses no change among callers that race, and never passes the minimum', async () => {
    await Purse.create({ balance: 8 });
    const outcomes = await Promise.allSettled(
      range(12, () => Purse.updateBy({ id: 1 }, { balance: expr`balance - 1` })),
    );
    expect(outcomes.filter(({ reason }) => reason instanceof ValidationError)).to.have.length(4);
    expect(await Purse.pluck('balance')).to.eql([0]);
  });

  it('refuses a value of another type, and a key', async () => {
    await failure(
      Book.updateBy({ id: 1 }, { pages: expr`title` }),
      QueryError,
      'pages is an integer, and this is a string',
    );
    await failure(Book.updateBy({ id: 1 }, { id: expr`id + 1` }), QueryError, 'primary key');
    await failure(Author.create({ name: expr`'a'` }), ValidationError, 'must be a string');
  });
});
