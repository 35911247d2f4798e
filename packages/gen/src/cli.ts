#!/usr/bin/env node
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { Command, Option } from 'commander';

import { generate } from './commands/generate.js';
import { init } from './commands/init.js';
import { watch } from './commands/watch.js';
import { databaseUrl } from './read/database-url.js';
import { Refusal } from './mistakes/mistake.js';
import { readSettings, type FolderFlags, type Settings } from './read/settings.js';

const { version } = createRequire(import.meta.url)('../package.json') as { version: string };

// The commands that need the compiler or the runtime are loaded when they run.
type Migrations = typeof import('./commands/migrate.js');
const migrations = (): Promise<Migrations> => import('./commands/migrate.js');
const migrating =
  (name: 'up' | 'down' | 'status' | 'check') =>
  async (read: Settings, url: string, flags: object): Promise<void> =>
    (await migrations())[name](read, url, flags);

const program = new Command('storm-gen')
  .description('Generates typed models from schema files.')
  .version(version)
  .configureHelp({ showGlobalOptions: true })
  .option('--schema <folder>', 'where the schema files are (default: schema)')
  .option('--out <folder>', 'where the generated code goes (default: generated)')
  .option('--check', 'with no command: write nothing, and exit with 1 if the generated code is stale')
  .addOption(new Option('--watch', 'with no command: generate again after every change').conflicts('check'))
  .action(async ({ check = false, watch: watching = false }: { check?: boolean; watch?: boolean }) => {
    if (!watching) return generate(await settings(), check);
    await watch(await settings(), [
      fileURLToPath(import.meta.url),
      ...process.argv.slice(2).filter((argument) => argument !== '--watch'),
    ]);
  });

// They are the program's options, so every command would take them, and `migrate up --check` would migrate.
program.hook('preAction', (_, command) => {
  const flag = ['check', 'watch'].find((name) => program.opts()[name]);
  if (flag && command !== program)
    throw new Refusal(
      `--${flag} is for generating, and means nothing to "${command.name()}". Nothing was done.`,
    );
});

function settings(): Promise<Settings> {
  return readSettings(process.cwd(), program.opts<FolderFlags>());
}

program
  .command('init')
  .description('write a first schema and test, overwriting nothing')
  .action(async () => init(await settings()));

const list = (value: string, earlier: string[] = []): string[] => [
  ...earlier,
  ...value
    .split(',')
    .map((name) => name.trim())
    .filter(Boolean),
];

/** A command on the database that --url, storm.config.ts or DATABASE_URL names. */
function withUrl<Flags>(
  command: Command,
  description: string,
  action: (settings: Settings, url: string, flags: Flags) => Promise<void>,
): Command {
  return command
    .description(description)
    .option('--url <url>', 'the database (default: DATABASE_URL, from the environment or .env)')
    .action(async (flags: Flags & { url?: string }) => {
      const read = await settings();
      await action(read, databaseUrl(read, flags.url), flags);
    });
}

withUrl(
  program.command('pull'),
  'write schema files for the tables of a database',
  async (read, url, flags: object) => (await import('./commands/pull.js')).pull(read, url, flags),
)
  .option('--tables <names>', 'only these tables, with commas between them; * matches any text', list)
  .option('--exclude <names>', 'not these tables', list)
  .option('--force', 'overwrite schema files');

const migrate = program.command('migrate').description('write, apply and check migrations');
migrate
  .command('new <name>')
  .description('write a migration for what has changed in the schema')
  .option('--allow-data-loss', 'allow steps that drop or narrow')
  .option('--backfill', 'add a required column in three steps, with room to fill it')
  .option('--empty', 'write one even if nothing has changed')
  .action(async (name: string, flags: object) =>
    (await migrations()).newMigration(await settings(), name, flags),
  );
withUrl(migrate.command('up'), 'apply the pending migrations', migrating('up'))
  .option('--sql', 'print the SQL, and run nothing')
  .option('--accept-edits', 'take applied migrations as they are now, after an edit that changes nothing')
  .addOption(
    new Option('--allow-data-loss', 'a migration was allowed its losses when it was written').hideHelp(),
  );
withUrl(migrate.command('down'), 'revert the last migration', migrating('down')).option(
  '--allow-data-loss',
  'even if that drops rows or values',
);
withUrl(migrate.command('status'), 'list the migrations, and where each stands', migrating('status'));
withUrl(migrate.command('baseline'), 'adopt a database as it is', async (read, url) =>
  (await import('./commands/baseline.js')).baseline(read, url),
);
withUrl(
  migrate.command('check'),
  'exit with 1 if the database is not as the schema says',
  migrating('check'),
);

program
  .command('diagram')
  .description('print the schema as a Mermaid diagram')
  .action(async () => {
    const [{ diagram }, { loadGraph }] = [
      await import('./emit/diagram.js'),
      await import('./resolve/load-graph.js'),
    ];
    console.log(diagram(await loadGraph(await settings())));
  });

program.parseAsync().catch(async (error: unknown) => {
  const { StormError } = await import('storm-orm');
  // An error with a syscall is the file system's, and its message names the file and the cause.
  const expected =
    error instanceof Refusal || error instanceof StormError || (error instanceof Error && 'syscall' in error);
  console.error(expected ? error.message : error);
  process.exitCode = 1;
});
