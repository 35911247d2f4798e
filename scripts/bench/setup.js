import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const HERE = dirname(fileURLToPath(import.meta.url));
export const ROOT = join(HERE, '../..');
export const WORK = join(HERE, '.work');

export function write(path, text) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text);
}

export function generateStorm(schema, out, env) {
  execFileSync(process.execPath, [join(ROOT, 'packages/gen/dist/cli.js'), '--schema', schema, '--out', out], {
    cwd: HERE,
    env: { ...process.env, ...env },
  });
}

export function generatePrisma(name, provider, models) {
  const schema = join(WORK, `${name}.prisma`);
  write(
    schema,
    `generator client {\n provider = "prisma-client"\n output = "./${name}"\n importFileExtension = "ts"\n}\ndatasource db {\n provider = "${provider}"\n}\n${models}`,
  );
  execFileSync(join(HERE, 'node_modules/.bin/prisma'), ['generate', '--schema', schema], {
    cwd: HERE,
    env: { ...process.env, PRISMA_SCHEMA_ENGINE_BINARY: '/bin/false', CHECKPOINT_DISABLE: '1' },
  });
}

const COLUMNS =
  'id Int @id @default(autoincrement())\n authorId Int @map("author_id")\n title String\n shelf String\n pages Int\n price Float';
const PRISMA_MODELS = `
model Author {\n id Int @id @default(autoincrement())\n name String\n books Book[]\n @@map("authors")\n}
model Book {\n ${COLUMNS}\n author Author @relation(fields: [authorId], references: [id])\n @@map("books")\n}
model Draft {\n ${COLUMNS}\n @@map("drafts")\n}\n`;

export function setUp() {
  const modules = join(HERE, 'node_modules');
  if (!existsSync(modules))
    execFileSync('npm', ['install', '--ignore-scripts', '--no-package-lock', '--legacy-peer-deps'], {
      cwd: HERE,
      stdio: 'inherit',
    });
  // Without their own copies, all contenders use the root's drivers.
  for (const name of readdirSync(modules))
    if (/^(?:better-sqlite3|mysql2|kysely|pg|pg-.*|postgres-(?:bytea|date|interval))$/.test(name))
      rmSync(join(modules, name), { recursive: true });
  generateStorm(join(HERE, 'schema'), join(WORK, 'storm'));
  for (const [dialect, provider] of [
    ['sqlite', 'sqlite'],
    ['postgres', 'postgresql'],
    ['mysql', 'mysql'],
  ])
    if (!existsSync(join(WORK, `prisma-${dialect}`)))
      generatePrisma(`prisma-${dialect}`, provider, PRISMA_MODELS);
}
