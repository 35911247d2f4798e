import { join } from 'node:path';
import { MikroORM } from '@mikro-orm/better-sqlite';
import { EntitySchema } from '@mikro-orm/core';
import Sqlite from 'better-sqlite3';
import { testDatabaseHooks } from 'storm-orm/testing';
import { medianBeside } from './data.js';
import { numbered } from './models.js';
import { shown, table } from './report.js';
import { generateStorm, WORK, write } from './setup.js';

// One test: 20 empty tables, 10 inserts and 5 queries. Each contender answers how many rows it found.

const TABLES = numbered(20, (n) => `T${n}`);
const folder = join(WORK, 'twenty');
write(
  join(folder, 'schema/all.ts'),
  `import { defineModel } from 'storm-orm/schema';\n${TABLES.map((name) => `export const ${name} = defineModel({ fields: { name: 'string', rank: 'integer' } });\n`).join('')}`,
);
generateStorm(join(folder, 'schema'), join(folder, 'generated'));
const { models } = await import(join(folder, 'generated/index.ts'));
const hooks = testDatabaseHooks(models, { url: 'volatile:' });

const properties = {
  id: { type: 'number', primary: true },
  name: { type: 'string' },
  rank: { type: 'number' },
};
const orm = await MikroORM.init({
  dbName: ':memory:',
  entities: TABLES.map((name) => new EntitySchema({ name, properties })),
});
await orm.schema.createSchema();
const DDL = TABLES.map(
  (name) => `create table ${name} (id integer primary key, name text not null, rank integer not null);`,
).join('');

const CONTENDERS = {
  'Storm, volatile': async () => {
    await hooks.beforeEach();
    for (let n = 0; n < 10; n++) await models[TABLES[n % 5]].create({ name: 'a', rank: n });
    let found = 0;
    for (let n = 0; n < 5; n++) found += (await models[TABLES[n]].findAllBy({ name: 'a' })).length;
    await hooks.afterEach();
    return found;
  },
  'A new SQLite database in memory, with no ORM': () => {
    const database = new Sqlite(':memory:').exec(DDL);
    for (let n = 0; n < 10; n++)
      database.prepare(`insert into ${TABLES[n % 5]} (name, rank) values (?, ?)`).run('a', n);
    let found = 0;
    for (let n = 0; n < 5; n++)
      found += database.prepare(`select * from ${TABLES[n]} where name = ?`).all('a').length;
    database.close();
    return found;
  },
  'MikroORM on SQLite, with a clear': async () => {
    await orm.schema.clearDatabase();
    const em = orm.em.fork();
    for (let n = 0; n < 10; n++) em.create(TABLES[n % 5], { name: 'a', rank: n });
    await em.flush();
    let found = 0;
    for (let n = 0; n < 5; n++) found += (await em.find(TABLES[n], { name: 'a' })).length;
    return found;
  },
};

const times = Object.entries(CONTENDERS).map(([name, test]) => ({ name, test, rounds: [] }));
for (let round = 0; round < 16; round++) {
  for (const { name, test, rounds } of times) {
    let runs = 0;
    const start = performance.now();
    for (; performance.now() - start < (round === 0 ? 2000 : 100); runs++)
      if ((await test()) !== 10) throw new Error(`${name} found other rows.`);
    rounds.push(((performance.now() - start) * 1000) / runs);
  }
}
const us = times.map(({ rounds }) => medianBeside(rounds.slice(1), times[0].rounds.slice(1)));
console.log(
  `\n### One isolated test\n\n${table(
    ['Way', 'µs', 'Times as long'],
    times.map(({ name }, n) => [name, shown(us[n]), shown(us[n] / us[0])]),
  )}`,
);
await orm.close();
