import { inspect } from 'node:util';
import { connect, QueryError, scope, StormError, subset, UnsupportedError } from 'storm-orm';
import { countQueries } from 'storm-orm/testing';
import { models } from '../../generated/index.js';
import { revived } from '../arbitraries.js';
import { querySequence } from './steps.js';

const ids = (found) => found.map((model) => model.getId());

const OPERATIONS = {
  call: (Model, method, ...args) => Model[method](...args),
  subset: async (Model, name, criteria) =>
    (await Model.findAll({ include: { some: subset(name, criteria) } })).map(({ some }) => ids(some)),
  async getter(Model, name, criteria) {
    const [noun, found] = [name[0].toUpperCase() + name.slice(1), []];
    for (const owner of await Model.findAll())
      found.push(ids(await owner[`get${noun}`](criteria)), await owner[`numberOf${noun}`](criteria));
    return found;
  },
  async pages(Model, criteria) {
    const found = [];
    for (let after; after !== null;) {
      const page = await Model.paginate(criteria, { size: 3, after });
      found.push(...ids(page.items));
      after = page.next;
    }
    const whole = ids(await Model.findAll(criteria));
    if (whole.join() !== found.join()) throw new Error(`The pages have ${found}, and the list ${whole}.`);
    return found;
  },
};

/** It tells apart what JSON would not: a bigint from its text, and -0 from 0. */
const written = (value) =>
  JSON.stringify(value, (_, part) =>
    typeof part === 'bigint' ? `${part}n` : Object.is(part, -0) ? '-0' : part,
  );

const isWrite = ([kind, , method]) => kind === 'call' && !['select', 'pluck'].includes(method);

async function outcomeOf([kind, model, ...args]) {
  let line, error;
  const queries = await countQueries(async () => {
    try {
      line = written(await scope(() => OPERATIONS[kind](models[model], ...revived(args))));
    } catch (thrown) {
      error = thrown;
      line = thrown instanceof StormError ? thrown.constructor.name : thrown.stack;
    }
  });
  return { line: `${line} in ${queries}`, error, queries };
}

function differ(step, seed, outcomes) {
  const lines = Object.entries(outcomes).map(
    ([name, { line, error }]) => `${name}: ${line} ${error?.message ?? ''}`,
  );
  const shown = inspect(step, { depth: null, breakLength: Infinity, compact: true, maxArrayLength: null });
  return new Error(`Sequence ${seed}: ${shown}\n${lines.join('\n')}\n`);
}

/** What the database refuses has passed Storm's own checks, which is a fault even where all engines agree. */
const isFault = ({ error }) =>
  error && (!(error instanceof StormError) || (error instanceof QueryError && error.cause));

/**
 * Plays random queries on each database, and throws at the first difference. A step that the first refuses as unsupported
 * is left out. It returns how many operations it compared, and how many it left out or all refused.
 */
async function compareOn(openDatabases, { operations, seed, options, onDifference }) {
  const tally = { operations: 0, unsupported: 0, refused: 0 };
  for (let round = seed * 1_000_000; tally.operations < operations; round++) {
    const { databases, close } = await openDatabases();
    const [[firstName, first], ...others] = Object.entries(databases);
    for (const step of querySequence(round, options)) {
      const expected = await first(() => outcomeOf(step));
      if (expected.error instanceof UnsupportedError) {
        tally.unsupported++;
        continue;
      }
      const outcomes = { [firstName]: expected };
      for (const [name, run] of others) outcomes[name] = await run(() => outcomeOf(step));
      if (Object.values(outcomes).some((outcome) => outcome.line !== expected.line || isFault(outcome))) {
        if (!onDifference) throw differ(step, round, outcomes);
        onDifference(differ(step, round, outcomes));
        if (isWrite(step)) break;
      }
      tally[expected.error && expected.queries === 0 ? 'refused' : 'operations']++;
    }
    await close?.();
  }
  return tally;
}

async function emptied({ hooks }) {
  await hooks.afterEach();
  await hooks.beforeEach();
  const { database } = hooks;
  return (work) => scope(work, { database });
}

export function compareQueriesWithVolatile(engine, { onVolatile = (work) => work(), ...rest }) {
  const open = async () => {
    const [real, database] = [await emptied(engine), await connect(engine.volatileUrl)];
    const volatile = (work) => onVolatile(() => scope(work, { database }));
    return { databases: { volatile, real }, close: () => database.close() };
  };
  return compareOn(open, { ...rest, options: { anyCase: engine.dialect === 'mysql' } });
}

/** Volatile goes first, as MySQL, to leave out the steps that it knows an engine may round. */
export function compareEngines(engines, options) {
  const open = async () => {
    const database = await connect('volatile:mysql');
    const databases = { volatile: (work) => scope(work, { database }) };
    for (const engine of engines) databases[engine.name] = await emptied(engine);
    return { databases, close: () => database.close() };
  };
  return compareOn(open, { ...options, options: { portable: true } });
}
