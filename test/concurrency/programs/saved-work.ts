import { HUB, KIND_AT, kindOf } from './program.js';
import { formatRow, Rows } from './rows.js';

// What holds at every isolation level, and outside transactions.

export const overlap = (one, other) => one !== other && one.began < other.ended && other.began < one.ended;

/** The records of the operations that were reported saved and were not rolled back, each with its run. */
function savedRecords(runs) {
  return runs.flatMap((run) =>
    run.records.filter(({ saved }) => saved && run.committed).map((record) => ({ ...record, run })),
  );
}

/** The letters and the new rows that these records wrote. */
function marksOf(records) {
  return records.flatMap(({ operation: { letter, hook, row, meanwhile, members = [] } }) => [
    ...[letter, hook?.letter, row, meanwhile].filter(Boolean),
    ...members.filter(({ by }) => by === 'new').map((member) => member.row),
  ]);
}

function savedMarks(program, runs) {
  const madeOutside = runs
    .filter(({ unit }) => !unit.isolation)
    .flatMap(({ records }) => records.filter((record) => record.madeMeanwhile))
    .map(({ operation }) => operation.meanwhile);
  return new Set([...Rows.seededFor(program).fields.keys(), ...marksOf(savedRecords(runs)), ...madeOutside]);
}

/** Nothing from failed or rolled-back work is stored, and nothing is stored twice. */
export function checkNoLeaks(program, { runs, stored }) {
  const saved = savedMarks(program, runs);
  for (const row of stored.rows) {
    const leak = [row.name, ...row.log].find((mark) => !saved.has(mark));
    if (leak) return `${formatRow(row)} is stored, but ${leak} is from work that failed or was rolled back.`;
    if (new Set(row.log).size < row.log.length) return `${formatRow(row)} is stored, with one write twice.`;
  }
}

/** No finder or getter shows other work that is never committed. */
export function checkNoDirtyReads(program, { runs }) {
  const saved = savedMarks(program, runs);
  for (const { label, unit, attempts } of runs) {
    for (const records of attempts) {
      const own = marksOf(records);
      for (const row of records.flatMap(({ sights }) => sights.flat())) {
        // Outside a transaction, tasks share the hub's instance with the hooks that are changing it.
        if (program.style === 'apart' && !unit.isolation && row.name === HUB) continue;
        const leak = [row.name, ...row.log].find((mark) => !saved.has(mark) && !own.includes(mark));
        if (leak) return `${label} saw ${formatRow(row)}, but ${leak} is from work that was never committed.`;
      }
    }
  }
}

/** What was reported saved is stored, unless later or concurrent work could rightly undo it. */
export function checkNothingMissing(program, { runs, stored }) {
  const records = savedRecords(runs);
  return missingLetter(records, stored) ?? wrongPair(Rows.seededFor(program), records, stored);
}

function missingLetter(records, stored) {
  const appends = records.flatMap(({ operation: { letter, path, hook }, row, parent, run }) => [
    ...(letter ? [{ run, row, letter, locked: path.lock && path.hops.length === 0 }] : []),
    ...(hook ? [{ run, row: parent, letter: hook.letter, locked: hook.lock }] : []),
  ]);
  for (const { run, row, letter } of appends) {
    const log = stored.rows.find(({ name }) => name === row)?.log;
    const raced = appends.some((other) => other.row === row && !other.locked && overlap(other.run, run));
    if (log?.includes(letter) === false && !raced)
      return `${run.label} saved ${letter} in ${row}, which has "${log}".`;
  }
}

/** Whether a row exists, and whether an account has it, is as one of the last writes about that has left it. */
function wrongPair(seeded, records, stored) {
  const names = new Set([...seeded.fields.keys(), ...marksOf(records).filter((mark) => mark.length > 1)]);
  const accounts = [...names].filter((name) => kindOf(name) === 'account');
  const check = (fact, isStored, atFirst, says) => {
    const writes = records.filter((record) => says(record) !== undefined);
    const last = writes.filter(
      ({ run }, n) => !writes.some((other, m) => (other.run === run ? m > n : other.run.began > run.ended)),
    );
    const allowed = last.length > 0 ? last.map(says) : [atFirst];
    if (!allowed.includes(isStored))
      return `"${fact}" is ${isStored}, which the saved work does not explain.`;
  };
  for (const name of names) {
    const exists = stored.rows.some((row) => row.name === name);
    // A card exists just when some account has it.
    if (kindOf(name) !== 'card') {
      const problem = check(`${name} exists`, exists, seeded.has(name), (record) => saysExists(record, name));
      if (problem) return problem;
    }
    for (const account of kindOf(name) === 'account' ? [] : accounts) {
      const pair = `${account} ${name}`;
      const says = (record) => saysHas(record, account, name);
      const problem = check(
        `${account} has ${name}`,
        stored.pairs.includes(pair),
        seeded.pairs.has(pair),
        says,
      );
      if (problem) return problem;
    }
  }
}

function saysExists(record, name) {
  if (record.operation.kind === 'delete' && record.row === name) return false;
  if (marksOf([record]).includes(name)) return true;
}

function saysHas({ operation, row, members = [] }, account, member) {
  const { kind, verb, association, meanwhile } = operation;
  if (kind === 'delete') return row === account || row === member ? false : undefined;
  if (kind === 'move') return row === member ? operation.to === account : undefined;
  const joins =
    operation.row === member || meanwhile === member || (verb !== 'remove' && members.includes(member));
  if (joins && (row === account || kindOf(member) !== 'tag')) return row === account;
  const leaves = verb === 'set' ? KIND_AT[association] === kindOf(member) : members.includes(member);
  if (leaves && row === account) return false;
}
