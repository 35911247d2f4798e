import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { CONTENDERS, timeQueries } from './queries.js';
import { chart, ratios } from './report.js';
import { HERE, setUp, write } from './setup.js';

const ENGINES = { sqlite: 'SQLite', postgres: 'PostgreSQL', mysql: 'MariaDB' };
const OTHERS = ['isolated-test', 'large-schema', 'growth', 'web'];

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    contenders: { type: 'string', default: Object.keys(CONTENDERS).slice(1).join() },
    work: { type: 'string', default: '' },
    rounds: { type: 'string', default: '15' },
    ms: { type: 'string', default: '50' },
    'warm-up-ms': { type: 'string', default: '2000' },
    chart: { type: 'string' },
  },
});

setUp();
for (const part of positionals.length > 0 ? positionals : [...Object.keys(ENGINES), ...OTHERS]) {
  if (OTHERS.includes(part)) {
    execFileSync(process.execPath, ['--expose-gc', '--import=tsx', join(HERE, `${part}.js`)], {
      stdio: 'inherit',
    });
    continue;
  }
  if (!ENGINES[part])
    throw new Error(
      `There is no benchmark ${part}. They are: ${[...Object.keys(ENGINES), ...OTHERS].join(', ')}.`,
    );
  const names = ['raw', ...values.contenders.split(',')];
  const tables = await timeQueries(part, {
    names,
    rounds: Number(values.rounds),
    ms: Number(values.ms),
    warmUpMs: Number(values['warm-up-ms']),
    only: values.work,
  });
  for (const [clients, times] of Object.entries(tables))
    console.log(
      `\n### ${ENGINES[part]}${part === 'sqlite' ? '' : `, ${clients} client${clients === '1' ? '' : 's'}`}\n\n${ratios(times)}`,
    );
  if (part === 'sqlite' && values.chart) write(values.chart, chart(tables[1]));
}
