// Compiled by types.test.ts, and never run. An @ts-expect-error on a line that compiles is an error itself.
import { gt, subset, sum } from 'storm-orm';
import { Bill, Charge } from '../generated/index.js';
import { exactly } from './exactly.js';

export async function computedFields(bill: Bill) {
  exactly<string>()(await bill.getTotal());
  exactly<boolean>()(await bill.getOverdue());
  exactly<number | null>()(await bill.getMeanQuantity());
  exactly<string>()((await bill.load('total')).total);
  exactly<string>()(await Bill.sum('total'));
  exactly<{ overdue: boolean; owed: string }[]>()(await Bill.select({ overdue: true, owed: sum('total') }));
  exactly<(string | null)[]>()(await Charge.pluck('bill.total'));

  const include = { total: true, charges: { amount: true } } as const;
  const [found] = await Bill.findAllBy({ overdue: true, total: gt(100), order: { total: 'desc' }, include });
  exactly<string>()(found!.total);
  exactly<string>()(found!.charges[0]!.amount);
  exactly<string>()(found!.toJSON({ include }).total);

  // @ts-expect-error: it is not loaded
  void found!.overdue;
  // @ts-expect-error: it is read-only
  found!.total = '1';
  // @ts-expect-error: it is not stored
  await Bill.updateBy({ id: 1 }, { total: '1' });
  // @ts-expect-error: it is not stored
  await bill.increment('total');
  // @ts-expect-error: a wrong operand
  await Bill.countBy({ overdue: gt('yes') });
  // @ts-expect-error: no number
  await Bill.sum('overdue');
  // @ts-expect-error: the name is taken
  await Bill.findAll({ include: { total: subset('charges') } });
}
