import { mock } from 'node:test';
import { expect } from 'chai';
import { count, expr, gt, has, not, NotFoundError, or, QueryError, scope, subset, sum } from 'storm-orm';
import { countQueries } from 'storm-orm/testing';
import { Bill, Charge } from '../generated/index.js';
import { onEveryEngine } from '../support/engines.js';
import { aborted, failure, PLACES, pluck } from '../support/helpers.js';

onEveryEngine('A computed field', () => {
  beforeEach(async () => {
    await Bill.insertAll([
      { dueOn: '2000-01-01' },
      { dueOn: '2000-01-01', paidOn: '2000-01-02' },
      { dueOn: '9000-01-01' },
    ]);
    await Charge.insertAll([
      { billId: 1, price: '2.50', quantity: 3 },
      { billId: 1, price: '100' },
      { billId: 2, price: '0.10' },
    ]);
  });

  it('works in criteria, orders, shapes, totals and expressions, in one query each', async () => {
    const CASES = [
      [() => pluck(Bill.findAllBy({ overdue: true, total: gt(100) })), [1]],
      [
        () => pluck(Bill.findAllBy({ where: or(not({ large: true }), { overdue: false }), order: 'total' })),
        [3, 2],
      ],
      [() => Charge.pluck('id', { bill: has({ overdue: true }), order: { amount: 'desc' } }), [2, 1]],
      [
        () => Bill.select({ total: true, overdue: true, meanQuantity: true }, { limit: 1 }),
        [{ total: '107.50', overdue: true, meanQuantity: 2 }],
      ],
      [
        () => Bill.select({ overdue: true, n: count(), owed: sum('total') }),
        [
          { overdue: false, n: 2, owed: '0.10' },
          { overdue: true, n: 1, owed: '107.50' },
        ],
      ],
      [() => Charge.pluck(expr`round(100 * amount / bill.total)`), ['7', '93', '100']],
      [() => Bill.sum('total'), '107.60'],
      [() => Charge.avg('amount', { billId: 1 }), '53.75'],
      [() => Bill.max('total'), '107.50'],
      [
        () => Bill.countByGroup('large', { order: 'large desc' }),
        [
          { large: true, count: 1 },
          { large: false, count: 2 },
        ],
      ],
      [() => pluck(Bill.search().filterByOverdue(false).sortByTotal().getRows()), [3, 2]],
    ];
    for (const [query, expected] of CASES)
      expect(await countQueries(async () => expect(await query(), String(query)).to.eql(expected))).to.equal(
        1,
      );
  });

  it('orders pages, and chooses the rows of a write', async () => {
    const { next } = await Bill.paginate({ order: 'total desc' }, { size: 1 });
    expect(await pluck((await Bill.paginate({ order: 'total desc' }, { after: next })).items)).to.eql([2, 3]);
    expect(await Bill.updateBy({ large: true }, { paidOn: expr`addDays(dueOn, 1)` })).to.equal(1);
    expect(await Bill.countBy({ overdue: true })).to.equal(0);
  });

  it('reads the clock each time', async () => {
    const [bill] = await Bill.findAll();
    expect(await bill.getOverdue()).to.equal(true);
    const clock = mock.method(Date, 'now', () => Date.parse('1999-01-01'));
    try {
      expect([await bill.getOverdue(), await Bill.countBy({ overdue: true })]).to.eql([false, 0]);
    } finally {
      clock.mock.restore();
    }
  });

  for (const [place, run] of PLACES) {
    it(`becomes a property with one query for a list, ${place}`, () =>
      run(async () => {
        const include = {
          total: true,
          overdue: true,
          first: subset('charges', { limit: 1, include: { amount: true } }),
        };
        let bills;
        expect(await countQueries(async () => (bills = await Bill.findAll({ include })))).to.equal(4);
        expect(bills.map(({ total, overdue }) => [total, overdue])).to.eql([
          ['107.50', true],
          ['0.10', false],
          ['0.00', false],
        ]);
        expect(bills[0].toJSON({ include }))
          .to.include({ total: '107.50' })
          .and.nested.include({ 'first[0].amount': '7.50' });
        expect({ ...bills[0], ...bills[0].toJSON() }).not.to.have.property('total');
      }));

    it(`has a getter that shares one query among neighbours, ${place}`, () =>
      run(async () => {
        const [bills, totals] = [await Bill.findAll(), []];
        const queries = await countQueries(async () => {
          for (const bill of bills) totals.push(await bill.getTotal());
        });
        expect([queries, totals]).to.eql([1, ['107.50', '0.10', '0.00']]);
      }));
  }

  it('is renewed by its getter, by load and by reload, after a write to any of its tables', () =>
    scope(async () => {
      const [first, second] = await Bill.findAll({ include: { total: true } });
      await first.getTotal();
      await Charge.updateBy({ id: gt(0) }, { price: '1' });
      expect([await second.getTotal(), second.total]).to.eql(['1.00', '1.00']);
      expect((await first.load('total')).total).to.equal('4.00');
      await Charge.deleteBy({ id: 1 });
      expect((await first.reload()).total).to.equal('1.00');
    }));

  it('is no longer loaded after a rollback of its rows', async () => {
    const bill = await Bill.find(3);
    await aborted(() => Charge.create({ billId: 3, price: '5' }).then(() => bill.load('total')));
    await failure(() => bill.total, QueryError, 'not loaded');
  });

  it('is computed for a soft-deleted row, and for no row that is new or gone', async () => {
    const bill = await Bill.find(3);
    await bill.delete();
    expect(await bill.getTotal()).to.equal('0.00');
    await Bill.deleteBy({ id: 3 }, { force: true });
    await failure(bill.getTotal(), NotFoundError, 'deleted');
    await failure(new Bill().getTotal(), QueryError, 'Save it first');
  });

  it('cannot be written, nor named by a request', async () => {
    const bill = await Bill.find(1, { include: { total: true } });
    await failure(() => (bill.total = '1'), QueryError, 'cannot be set');
    await failure(Bill.updateBy({ id: 1 }, { total: '1' }), QueryError, 'computed field');
    await failure(Bill.findAll({ include: { totl: true } }), QueryError, 'Did you mean "total"');
    for (const query of [{ overdue: true }, { order: 'total' }])
      expect(Bill.schemas.filter.safeParse(query).success).to.equal(false);
  });
});
