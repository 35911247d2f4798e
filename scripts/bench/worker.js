import { createHash } from 'node:crypto';
import { emptyDrafts, fillStatements } from './data.js';
import { WORKS } from './works.js';

// One contender, in a process of its own, which does as the parent asks.

const [name, dialect, url] = process.argv.slice(2);
const contender = await (await import(`./contenders/${name}.js`)).open(dialect, url);
if (dialect === 'sqlite') for (const statement of fillStatements(dialect)) await contender.exec(statement);
let turn = 0;
/** As in a request, the results are used inside the unit of work. */
const inUnit = contender.unit ?? ((work) => work());

const COMMANDS = {
  async check(work) {
    const result = await work.result(contender, await work.run(contender, 1));
    return createHash('sha256').update(JSON.stringify(result)).digest('hex');
  },
  /** Microseconds of the clock for each time that the work was done. */
  async time(work, clients, ms) {
    let runs = 0;
    const start = performance.now();
    const client = async () => {
      do await inUnit(async () => void (await work.run(contender, turn++)));
      while ((runs++, performance.now() - start < ms));
    };
    await Promise.all(Array.from({ length: clients }, client));
    return ((performance.now() - start) * 1000) / runs / (work.times ?? 1);
  },
};

process.on('message', async ([command, work, ...args]) => {
  const answer = await COMMANDS[command](WORKS[work], ...args);
  if (work.startsWith('insert')) await contender.exec(emptyDrafts(dialect));
  process.send(answer);
});
process.on('disconnect', () => process.exit());
process.send('ready');
