import { onEveryEngine } from '../support/engines.js';
import { generate } from './programs/generator.js';
import { judge } from './programs/oracle.js';
import { play } from './programs/player.js';
import { print } from './programs/printer.js';
import { shrink } from './programs/shrinker.js';
import { Stage } from './programs/stage.js';

// STORM_CONCURRENCY_PROGRAMS is how many programs the engines share, and STORM_CONCURRENCY_SEED the first seed.
// STORM_CONCURRENCY_REPLAY plays one program: a seed, or the JSON that a failure prints.
const PROGRAMS = Number(process.env.STORM_CONCURRENCY_PROGRAMS || 1000);
const SEED = Number(process.env.STORM_CONCURRENCY_SEED || 1);
const REPLAY = process.env.STORM_CONCURRENCY_REPLAY;

/** In hundredths. A program takes far longer on a server. */
const SHARES = {
  'volatile:sqlite': 29,
  'volatile:postgres': 29,
  'volatile:mysql': 29,
  sqlite: 10,
  postgres: 1.5,
  mariadb: 1.5,
};
const FEWEST = Math.min(120, Math.ceil(PROGRAMS / 20));
const SHRINK_MS = 15_000;
/** On a server, timing has a say in the order of the steps. */
const SERVER_REPLAYS = 20;

/** Seeds whose programs meet in rare ways, which every engine plays. */
const RARE = [
  400, 624, 791, 1437, 1465, 1929, 2018, 2259, 2439, 3029, 3101, 4027, 6157, 6407, 7252, 8523, 19971, 20776,
  23062, 23676, 40378, 40481, 50747, 53614, 60084, 61832, 64773, 67257, 80293, 87410, 116683, 206644, 230633,
  324138, 331012, 389822, 397952,
];

/** The engine's own range of the seeds. */
function seedsOf(engine) {
  const counts = Object.values(SHARES).map((share) => Math.max(FEWEST, Math.ceil((PROGRAMS * share) / 100)));
  const place = Object.keys(SHARES).indexOf(engine.name === 'mysql' ? 'mariadb' : engine.name);
  const first = counts.slice(0, place).reduce((sum, count) => sum + count, SEED);
  return Array.from({ length: counts[place] }, (_, n) => first + n);
}

onEveryEngine('Random concurrent programs', (engine) => {
  let stage;
  beforeEach(() => (stage = new Stage(engine)).open());
  afterEach(() => stage.close());

  const attempt = async (program) => {
    const history = await play(program, stage);
    return { program, history, problem: judge(program, history, engine) };
  };

  it('store and read what the work that committed would, one piece after another', async function () {
    const sources = REPLAY
      ? Array(engine.server ? SERVER_REPLAYS : 1).fill(JSON.parse(REPLAY))
      : [...seedsOf(engine), ...RARE];
    this.timeout(120_000 + sources.length * 500);
    const began = performance.now();
    for (const source of sources) {
      const result = await attempt(typeof source === 'number' ? generate(source) : source);
      if (result.problem) throw new Error(report(source, result, await shrink(result, attempt, SHRINK_MS)));
    }
    const seconds = (performance.now() - began) / 1000;
    if (process.env.STORM_CONCURRENCY_PROGRAMS)
      console.log(`\n  ${engine.name}: played ${sources.length} programs in ${seconds.toFixed(1)} s`);
  });
});

function report(source, found, { program, history, problem }) {
  const replay = (what) => `STORM_CONCURRENCY_REPLAY='${JSON.stringify(what)}' npm run test:concurrency`;
  return [
    `${typeof source === 'number' ? `Seed ${source}` : 'The program'}: ${found.problem.message.split('\n')[0]}`,
    `Shrunk: ${problem.message}`,
    print(program, history),
    `To replay it whole: ${replay(source)}`,
    `To replay it shrunk: ${replay(program)}`,
  ].join('\n\n');
}
