import { HUB } from './program.js';
import { checkNoDirtyReads, checkNoLeaks, checkNothingMissing, overlap } from './saved-work.js';
import { checkSerialOrder } from './serial-order.js';

/** Returns what is wrong with a history, as `{ kind, message }`, or nothing. It uses no code of Storm's. */
export function judge(program, history, engine) {
  const { runs, hung } = history;
  if (hung.length > 0) return { kind: 'hang', message: `Tasks [${hung.map((task) => task + 1)}] hang.` };

  const broken = runs.find((run) => run.error && !mayFail(run, program, runs, engine));
  if (broken) return { kind: broken.error.name, message: `${broken.label} threw ${broken.error.stack}` };

  const serial = program.style !== 'contended' || !engine.server;
  const checks = {
    leak: checkNoLeaks,
    missing: checkNothingMissing,
    dirty: checkNoDirtyReads,
    ...(serial && { order: checkSerialOrder }),
  };
  // Outside a transaction, an edit with a create in its midst is two writes, and a deadlock may part them.
  if (runs.some(({ unit, error, records }) => error && !unit.isolation && records[0].madeMeanwhile)) return;
  for (const [kind, check] of Object.entries(checks)) {
    const message = check(program, history, engine);
    if (message) return { kind, message };
  }
}

/** Whether the same statements could have failed like this in SQL. */
function mayFail(run, program, runs, engine) {
  if (!engine.server || !runs.some((other) => overlap(run, other))) return false;
  const { name, retryable } = run.error;
  if (name === 'TransactionError') return retryable && !takesTurns(run, program);
  if (program.style === 'apart') return false;
  if (name === 'StaleModelError') return program.style === 'contended';
  return name === 'UniqueViolationError' || name === 'ForeignKeyViolationError';
}

/** In one scope and outside transactions, saves whose hooks add to the hub do not deadlock. */
function takesTurns({ unit }, { scopes, tasks }) {
  const bare = ({ isolation, operations }) => !isolation && operations[0].trouble !== 'rollback';
  const oneScope = scopes.length === 1 && scopes[0].open;
  return oneScope && tasks.every(({ units }) => units.every(bare)) && unit.operations[0].path?.row === HUB;
}
