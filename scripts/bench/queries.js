import { fork } from 'node:child_process';
import { connect } from 'storm-orm';
import { fillStatements, medianBeside } from './data.js';
import { WORKS } from './works.js';

export const CONTENDERS = {
  raw: 'Raw driver',
  storm: 'Storm',
  kysely: 'Kysely',
  drizzle: 'Drizzle',
  'drizzle-prepared': 'Drizzle, prepared',
  typeorm: 'TypeORM',
  prisma: 'Prisma',
  'mikro-orm': 'MikroORM',
};

const SERVERS = {
  postgres: process.env.STORM_POSTGRES_URL || 'postgres://postgres@127.0.0.1:5432/postgres',
  mysql: process.env.STORM_MYSQL_URL || 'mysql://root@127.0.0.1:3306',
};

function ask(child, message) {
  return new Promise((resolve, reject) => {
    const died = () => reject(new Error(`${child.spawnargs.slice(-3).join(' ')} died at ${message}`));
    child.once('exit', died).once('message', (answer) => (child.off('exit', died), resolve(answer)));
    if (message) child.send(message);
  });
}

async function inScratch(dialect, work) {
  if (dialect === 'sqlite') return work(':memory:');
  const [server, name] = [await connect(SERVERS[dialect]), `storm_bench_${process.pid}`];
  const url = Object.assign(new URL(SERVERS[dialect]), { pathname: `/${name}` }).href;
  await server.query(`create database ${name}`);
  try {
    const database = await connect(url);
    for (const statement of fillStatements(dialect)) await database.query(statement);
    await database.close();
    return await work(url);
  } finally {
    await server.query(`drop database ${name}${dialect === 'postgres' ? ' with (force)' : ''}`);
    await server.close();
  }
}

/** Answers the median microseconds, by count of clients, work and contender. */
export function timeQueries(dialect, { names, rounds, ms, warmUpMs, only }) {
  return inScratch(dialect, async (url) => {
    const worker = new URL('worker.js', import.meta.url);
    const children = names.map((name) => fork(worker, [name, dialect, url], { execArgv: ['--import=tsx'] }));
    const works = Object.keys(WORKS).filter((work) => work.includes(only));
    try {
      await Promise.all(children.map((child) => ask(child)));
      for (const work of works) {
        const results = [];
        for (const child of children) results.push(await ask(child, ['check', work]));
        const wrong = names.filter((_, n) => results[n] !== results[0]);
        if (wrong.length > 0)
          throw new Error(`${work}: ${wrong.join(' and ')} answered otherwise than ${names[0]}.`);
      }
      const tables = {};
      for (const work of works) {
        for (const clients of dialect === 'sqlite' || work.includes('10,000') ? [1] : [1, 20]) {
          const times = names.map(() => []);
          // On a server, code takes thousands of queries to reach the speed that it then keeps.
          if (clients === 1)
            for (const child of children) await ask(child, ['time', work, clients, warmUpMs]);
          // The first round opens the connections.
          for (let round = 0; round <= rounds; round++)
            for (const [n, child] of children.entries())
              times[n].push(await ask(child, ['time', work, clients, ms]));
          (tables[clients] ??= {})[work] = Object.fromEntries(
            names.map((name, n) => [name, medianBeside(times[n].slice(1), times[0].slice(1))]),
          );
        }
      }
      return tables;
    } finally {
      for (const child of children) child.kill();
    }
  });
}
