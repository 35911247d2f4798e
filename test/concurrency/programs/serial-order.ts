import { kindOf } from './program.js';
import { Rows } from './rows.js';
import { Mismatch, SerialRun } from './serial-run.js';

/**
 * Looks for an order of the committed runs that gives what each saw and what is stored. A run that ended before
 * another began comes first. Returns nothing if there is such an order, and else why the nearest one fails.
 */
export function checkSerialOrder(program, { runs, stored }, engine) {
  const apart = program.style === 'apart';
  const seeded = Rows.seededFor(program);
  const rules = {
    hubReadsHold: !apart,
    // InnoDB drops the locks of a savepoint that was the first to use it.
    rolledBackReadsHold: apart || !(engine.server && engine.dialect === 'mysql'),
    settledCards: settledCards(seeded, runs),
  };
  const counts = ({ unit, task, committed, error }) =>
    unit.isolation ? committed : apart && task !== undefined && !error;
  let nearest = { length: -1 };
  const note = (order, message, length = order.length) => {
    if (length > nearest.length) nearest = { order, message, length };
    return false;
  };
  const failed = new Set();

  const search = (state, order, left) => {
    if (left.length === 0) {
      const difference = state.rows.differenceFrom(stored);
      return !difference || note(order, difference);
    }
    const key = JSON.stringify([left.map(({ label }) => label), sorted(state.rows)]);
    if (failed.has(key)) return false;
    failed.add(key);
    return left.some((run) => {
      if (left.some((other) => other.ended < run.began)) return false;
      let next;
      try {
        next = new SerialRun(run, state, rules).repeat();
      } catch (error) {
        if (error instanceof Mismatch) return note(order, error.message);
        throw error;
      }
      const rest = left.filter((other) => other !== run);
      return search(next, [...order, run.label], rest);
    });
  };

  const byEnd = runs.filter(counts).sort((one, other) => one.ended - other.ended);
  if (search({ rows: seeded, byKey: [] }, [], byEnd)) return undefined;
  return `No serial order fits. In the nearest, after [${nearest.order.join(', ')}]: ${nearest.message}.`;
}

const sorted = ({ fields, pairs }) => [
  [...fields.keys()].sort().map((name) => fields.get(name)),
  [...pairs].sort(),
];

/** The cards that no attempt has tried to take from their first account. */
function settledCards(seeded, runs) {
  const settled = new Set(seeded.all('card'));
  for (const { operation, row, members = [] } of runs.flatMap(({ attempts }) => attempts.flat())) {
    if (!row) continue;
    const { kind, verb, association } = operation;
    const empties =
      (kind === 'delete' && kindOf(row) === 'account') || (verb === 'set' && association === 'cards');
    const taken = [...members, ...(empties ? seeded.membersOf(row, 'card') : [])];
    if (kind === 'delete' || kind === 'move') taken.push(row);
    for (const card of taken) settled.delete(card);
  }
  return settled;
}
