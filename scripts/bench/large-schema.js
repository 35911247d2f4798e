import { execFileSync } from 'node:child_process';
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { median } from './data.js';
import { FIELDS, numbered, stormQueries, writeRing } from './models.js';
import { shown, table } from './report.js';
import { generatePrisma, generateStorm, ROOT, WORK, write } from './setup.js';

const COUNT = 200;
const [before, after, owner] = [
  (n) => (n + COUNT - 1) % COUNT,
  (n) => (n + 1) % COUNT,
  (n) => (n + 7) % COUNT,
];
const fields = (types, spell) => Object.entries(FIELDS).map(([name, type]) => spell(name, types[type]));

function seconds(work, prepare) {
  return median(
    numbered(3, () => {
      prepare?.();
      const start = performance.now();
      work();
      return (performance.now() - start) / 1000;
    }),
  );
}

function generating(count) {
  const folder = writeRing(count);
  const out = join(folder, 'generated');
  const generate = (env) => generateStorm(join(folder, 'schema'), out, env);
  const clear = () => rmSync(out, { recursive: true, force: true });
  return {
    folder,
    cold: seconds(() => generate({ JITI_FS_CACHE: 'false' }), clear),
    fresh: seconds(generate, clear),
    again: seconds(generate),
  };
}

const [small, large] = [generating(COUNT / 10), generating(COUNT)];
write(join(large.folder, 'queries.ts'), stormQueries(COUNT));

const DRIZZLE = {
  string: 'text()',
  text: 'text()',
  integer: 'integer()',
  float: 'real()',
  boolean: "integer({ mode: 'boolean' })",
  datetime: "integer({ mode: 'timestamp' })",
};
write(
  join(WORK, 'drizzle/schema.ts'),
  `import { relations } from 'drizzle-orm';\nimport { integer, real, sqliteTable, text } from 'drizzle-orm/sqlite-core';\n` +
    numbered(
      COUNT,
      (n) =>
        `export const m${n} = sqliteTable('m${n}', { id: integer().primaryKey(), parentId: integer(), ownerId: integer(), ${fields(DRIZZLE, (name, type) => `${name}: ${type}.notNull()`)} });\n`,
    ).join('') +
    numbered(
      COUNT,
      (n) =>
        `export const r${n} = relations(m${n}, ({ one, many }) => ({ parent: one(m${before(n)}, { fields: [m${n}.parentId], references: [m${before(n)}.id] }), owner: one(m${owner(n)}, { fields: [m${n}.ownerId], references: [m${owner(n)}.id] }), children: many(m${after(n)}) }));\n`,
    ).join(''),
);
write(
  join(WORK, 'drizzle/queries.ts'),
  `import { gt } from 'drizzle-orm';\nimport { drizzle } from 'drizzle-orm/better-sqlite3';\nimport * as schema from './schema.js';\nconst db = drizzle(':memory:', { schema });\n` +
    numbered(
      COUNT,
      (n) =>
        `export const q${n}: string | undefined = (await db.query.m${n}.findMany({ where: gt(schema.m${n}.rank, 1), with: { children: true } }))[0]?.children[0]?.name;\n`,
    ).join(''),
);

// Prisma needs both sides of each association.
const PRISMA = {
  string: 'String',
  text: 'String',
  integer: 'Int',
  float: 'Float',
  boolean: 'Boolean',
  datetime: 'DateTime',
};
generatePrisma(
  'prisma-ring',
  'sqlite',
  numbered(COUNT, (n) =>
    [
      `model M${n} {`,
      'id Int @id',
      ...fields(PRISMA, (name, type) => `${name} ${type}`),
      `parentId Int?\nparent M${before(n)}? @relation(fields: [parentId], references: [id])`,
      `ownerId Int?\nowner M${owner(n)}? @relation(fields: [ownerId], references: [id])`,
      `children M${after(n)}[]\nowned M${(n + COUNT - 7) % COUNT}[]\n}\n`,
    ].join('\n'),
  ).join(''),
);
write(
  join(WORK, 'prisma-queries.ts'),
  `import type { PrismaClient } from './prisma-ring/client.ts';\ndeclare const db: PrismaClient;\n` +
    numbered(
      COUNT,
      (n) =>
        `export const q${n}: string | undefined = (await db.m${n}.findMany({ where: { rank: { gt: 1 } }, include: { children: true } }))[0]?.children[0]?.name;\n`,
    ).join(''),
);

const FLAGS =
  '--ignoreConfig --noEmit --strict --skipLibCheck --allowImportingTsExtensions --module nodenext --target es2023 --types node --extendedDiagnostics';
const checked = Object.entries({
  Storm: join(large.folder, 'queries.ts'),
  Drizzle: join(WORK, 'drizzle/queries.ts'),
  Prisma: join(WORK, 'prisma-queries.ts'),
}).map(([name, file]) => {
  const output = execFileSync(join(ROOT, 'node_modules/.bin/tsc'), [...FLAGS.split(' '), file], {
    encoding: 'utf8',
  });
  const figure = (label) => Number(new RegExp(`${label}:\\s+([\\d.]+)`).exec(output)[1]);
  return [name, shown(figure('Total time')), shown(figure('Instantiations'))];
});

const lines = readFileSync(join(large.folder, 'generated/m0.ts'), 'utf8').trimEnd().split('\n').length;
console.log(`\n### ${COUNT} models\n`);
console.log(
  table(
    ['`storm-gen`', 'First run ever, s', 'Every file written, s', 'With no change, s', 'Lines a model'],
    [
      [`${COUNT / 10} models`, small],
      [`${COUNT} models`, large],
    ].map(([name, { cold, fresh, again }]) => [name, shown(cold), shown(fresh), shown(again), lines]),
  ),
);
console.log(`\n${table([`\`tsc\`, with ${COUNT} queries`, 'Seconds', 'Instantiations'], checked)}`);
