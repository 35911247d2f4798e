#!/usr/bin/env node
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { Command, Option } from 'commander';
import { StormError } from 'storm-orm';
import { generate } from './commands/generate.js';
import { init } from './commands/init.js';
import { watch } from './commands/watch.js';
import { Refusal } from './mistakes/mistake.js';
import { readSettings, type FolderFlags, type Settings } from './read/settings.js';

const { version } = createRequire(import.meta.url)('../package.json') as { version: string };

const program = new Command('storm-gen')
  .description('Generates typed models from schema files.')
  .version(version)
  .configureHelp({ showGlobalOptions: true })
  .option('--schema <folder>', 'where the schema files are (default: schema)')
  .option('--out <folder>', 'where the generated code goes (default: generated)')
  .option('--check', 'write nothing, and exit with 1 if the generated code is stale')
  .addOption(new Option('--watch', 'generate again after every change').conflicts('check'))
  .action(async ({ check = false, watch: watching = false }: { check?: boolean; watch?: boolean }) => {
    if (!watching) return generate(await settings(), check);
    await watch(await settings(), [
      fileURLToPath(import.meta.url),
      ...process.argv.slice(2).filter((argument) => argument !== '--watch'),
    ]);
  });

function settings(): Promise<Settings> {
  return readSettings(process.cwd(), program.opts<FolderFlags>());
}

program
  .command('init')
  .description('write a first schema and test, overwriting nothing')
  .action(async () => init(await settings()));

program.parseAsync().catch((error: unknown) => {
  // An error with a syscall is the file system's, and its message names the file and the cause.
  const expected =
    error instanceof Refusal || error instanceof StormError || (error instanceof Error && 'syscall' in error);
  console.error(expected ? error.message : error);
  process.exitCode = 1;
});
