import { join } from 'node:path';
import { WORK, write } from './setup.js';

export const FIELDS = {
  name: 'string',
  title: 'string',
  body: 'text',
  rank: 'integer',
  count: 'integer',
  ratio: 'float',
  active: 'boolean',
  seenAt: 'datetime',
  note: 'string',
  code: 'string',
};

export const numbered = (count, make) => Array.from({ length: count }, (_, n) => make(n));

/** A ring of models, each with ten fields and three associations. Answers the schema's folder. */
export function writeRing(count, folder = join(WORK, `ring-${count}`)) {
  const model = (n) => ({
    fields: FIELDS,
    belongsTo: {
      parent: { model: `M${(n + count - 1) % count}`, nullable: true },
      owner: { model: `M${(n + 7) % count}`, nullable: true },
    },
    hasMany: { children: { model: `M${(n + 1) % count}`, role: 'parent' } },
  });
  for (let n = 0; n < count; n++)
    write(
      join(folder, `schema/m${n}.ts`),
      `import { defineModel } from 'storm-orm/schema';\nexport const M${n} = defineModel(${JSON.stringify(model(n))});\n`,
    );
  return folder;
}

/** A query on each model of the ring. */
export const stormQueries = (count) =>
  `import { gt } from 'storm-orm';\nimport { models as m } from './generated/index.js';\n` +
  numbered(
    count,
    (n) =>
      `export const q${n}: string | undefined = (await m.M${n}.findAllBy({ rank: gt(1), include: { children: true } }))[0]?.children[0]?.name;\n`,
  ).join('');
