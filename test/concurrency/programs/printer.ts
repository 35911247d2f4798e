import { formatRow } from './rows.js';

const indent = (lines) => lines.map((line) => `  ${line}`);
const clauses = (...parts) => parts.filter(Boolean).join('; ');

/** A program as text, with what each operation saw in its last attempt and how each unit ended. */
export function print(program, { runs, order }) {
  const unitLines = (unit, label) => {
    const run = runs.find((each) => each.unit === unit);
    const { isolation, client, retries, conflicts, rollsBack, operations } = unit;
    const heading = clauses(
      isolation ? `${isolation} transaction` : 'no transaction',
      client && 'as another client',
      retries && `${retries} retries`,
      conflicts && `${conflicts} staged conflicts`,
      rollsBack && 'rolls back',
    );
    return [`${label} ${heading}  // ${outcomeOf(run)}`, ...indent(operationLines(operations, runs))];
  };
  const lines = program.scopes.flatMap(({ open, preloads, afterwards }, index) => {
    const body = [
      ...preloads.map((path) => `first load ${pathText(path)}`),
      ...program.tasks.flatMap(({ scope, units }, task) =>
        scope === index ? units.flatMap((unit, n) => unitLines(unit, `${task + 1}.${n + 1}`)) : [],
      ),
      ...operationLines(afterwards, runs).map((line) => `afterwards ${line}`),
    ];
    return body.length > 0 ? [open ? `scope ${index + 1}` : 'no scope', ...indent(body)] : [];
  });
  const steps = order.map((tasks) => tasks.map((task) => task + 1).join('+'));
  return [...lines, `steps by task: ${steps.join(' ')}`].join('\n');
}

function outcomeOf(run) {
  if (!run) return 'not run';
  if (run.ended === Infinity) return 'hangs';
  const outcome = run.committed ? 'done' : (run.error?.name ?? 'gave up');
  return `${outcome}, from ${run.began} to ${run.ended}`;
}

function operationLines(operations, runs) {
  return operations.flatMap((operation) => {
    const { kind, hook, trouble, givesUp } = operation;
    if (kind === 'savepoint') {
      const heading = clauses('savepoint', operation.rollsBack && 'rolls back');
      return [heading, ...indent(operationLines(operation.operations, runs))];
    }
    const text = clauses(
      ...ACTIONS[kind](operation),
      hook && `${hook.at} appends ${hook.letter} to the ${hook.lock ? 'locked ' : ''}account`,
      TROUBLES[trouble],
      ['append', 'edit'].includes(kind) &&
        trouble &&
        (givesUp || trouble === 'unsaved' ? 'give up' : 'save again'),
    );
    const record = runs.flatMap(({ records = [] }) => records).find((each) => each.operation === operation);
    const sights = record?.sights.map((rows) => `[${rows.map(formatRow).join(', ')}]`).join(' ');
    return [sights ? `${text}  // saw ${sights}` : text];
  });
}

const TROUBLES = {
  invalid: 'it is invalid',
  hook: 'the hook throws',
  unsaved: 'but before the save',
  rollback: 'the change and the save are rolled back',
};

const ACTIONS = {
  read: ({ path, count }) => [`read ${pathText(path)}${count ? `.numberOf(${count})` : ''}`],
  append: ({ path, letter, memo, byOwner }) => [
    memo && `(before the transaction: find(${path.row}).memo = ${memo})`,
    `${pathText(path)}.log += ${letter}`,
    byOwner ? 'save its owner' : 'save',
  ],
  edit: ({ path, association, verb, members, peeks, meanwhile }) => [
    `${pathText(path)}.${verb}(${association}: ${members.map(pathText).join(', ') || 'none'})`,
    peeks && `get(${association})`,
    meanwhile && `create ${meanwhile} by key`,
    'save',
  ],
  move: ({ path, to }) => [`${pathText(path)}.accountId = ${to}`, 'save'],
  createCard: ({ path, row, byKey }) => [`create ${row} for ${pathText(path)}${byKey ? ' by key' : ''}`],
  createAccount: ({ row, members }) => [`create ${row} with [${members.map(pathText).join(', ')}]`],
  delete: ({ path }) => [`delete ${pathText(path)}`],
};

function pathText({ row, by, lock, hops }) {
  const steps = hops.map(({ to, by: how, pick }) => {
    const step = `.${how === 'getter' ? 'get' : how}(${to})`;
    return to.endsWith('s') ? `${step}[${pick}]` : step;
  });
  return `${by}(${row}${lock ? ', lock' : ''})${steps.join('')}`;
}
