import { expect } from 'chai';
import { Evaluator } from '../../packages/runtime/dist/persistence/volatile/evaluation.js';
import { Write } from '../../packages/runtime/dist/persistence/volatile/writing.js';
import { Narrowing } from '../../packages/runtime/dist/associations/narrowing.js';
import { countDistinct } from '../../packages/runtime/dist/query/functions/aggregates.js';
import { divide } from '../../packages/runtime/dist/query/functions/arithmetic.js';
import { month } from '../../packages/runtime/dist/query/functions/dates.js';
import { jsonIncludes, jsonNumber } from '../../packages/runtime/dist/query/functions/json.js';
import { fold, upper } from '../../packages/runtime/dist/query/functions/letter-case.js';
import { Selection } from '../../packages/runtime/dist/selecting/selection.js';
import { engines, onEngines, onSqlEngines } from '../support/engines.js';
import { failure } from '../support/helpers.js';
import { compareEngines, compareQueriesWithVolatile } from './queries/compare.js';

const long = process.env.STORM_PARITY_QUERIES;
const operations = Number(long ?? 700);
const seed = Number(process.env.STORM_PARITY_SEED ?? 1);

/** Steps that are refused compare little. */
function checkTally(name, tally) {
  if (long) console.log(`${name}, seed ${seed}:`, tally);
  expect(tally.unsupported + tally.refused).to.be.below(tally.operations / 50);
}

onSqlEngines('Volatile', (engine) => {
  it(`returns what the engine does for ${operations} random queries`, async function () {
    this.timeout(0);
    checkTally(engine.name, await compareQueriesWithVolatile(engine, { operations, seed }));
  });
});

describe('SQLite, PostgreSQL and MySQL', () => {
  const present = engines.filter((engine) => engine.sql && !engine.absent);
  const count = Math.max(500, operations / 20);
  if (present.length < 2) return it('skipped, since no server answers');

  after(() => Promise.all(present.map(({ hooks }) => hooks.afterEach())));

  it(`agree on ${count} random queries to which Storm gives one meaning`, async function () {
    this.timeout(0);
    checkTally('all engines', await compareEngines(present, { operations: count, seed }));
  });
});

// The faults are in shared code, so one engine shows them.
onEngines(
  (engine) => engine.name === 'sqlite',
  'The differential test of queries',
  (engine) => {
    const FAULTS = {
      'cuts a quotient short': [
        divide,
        'evaluate',
        (sound) => (result, a, b) => sound({ ...result, digits: result.digits && 2 }, a, b),
      ],
      'counts months from 0': [month, 'evaluate', (sound) => (result, day) => sound(result, day) - 1],
      'gives ß a capital': [upper, 'evaluate', () => (_, text) => text.toUpperCase()],
      'ignores the case of ASCII alone': [
        fold,
        'evaluate',
        () => (_, text) => text.replace(/[A-Z]/g, (letter) => letter.toLowerCase()),
      ],
      'loses the outer row along a path': [
        Evaluator.prototype,
        'beneath',
        (sound) =>
          function (row, work) {
            return sound.call(
              this,
              row.map(() => null),
              work,
            );
          },
      ],
      'counts repeats in a distinct count of a group': [
        countDistinct,
        'start',
        (sound) => (values) => sound({ ...values, identify: Symbol }),
      ],
      "gives a shape only its first row's children": [
        Selection.prototype,
        'builder',
        (sound) =>
          function (context, binding, rows) {
            return sound.call(this, context, binding, rows.slice(0, 1));
          },
      ],
      "ignores a subset's offset": [
        Narrowing.prototype,
        'rowsIn',
        () =>
          (route, reached = []) =>
            route.targets(reached),
      ],
      'takes text in JSON for a number': [
        jsonNumber,
        'evaluate',
        () => (_, text) => Number(JSON.parse(text)) || 0,
      ],
      'finds a JSON value in itself': [
        jsonIncludes,
        'evaluate',
        () => (_, text, item) => [JSON.parse(text)].flat(2).includes(JSON.parse(item)[0]),
      ],
      "writes only the first row of an expression's update": [
        Write.prototype,
        'updateEach',
        (sound) =>
          function (rows, ...rest) {
            return sound.call(this, rows.slice(0, 1), ...rest) && rows.length;
          },
      ],
    };
    for (const [fault, [owner, name, broken]] of Object.entries(FAULTS)) {
      it(`catches a volatile that ${fault}`, async () => {
        // SQLite evaluates some functions as volatile does, and must not be broken along with it.
        const onVolatile = (work) => {
          const sound = owner[name];
          owner[name] = broken(sound);
          return work().finally(() => (owner[name] = sound));
        };
        const comparing = compareQueriesWithVolatile(engine, { operations: 10_000, seed: 1, onVolatile });
        await failure(comparing, Error, /volatile: .*\nreal: /);
      });
    }
  },
);
