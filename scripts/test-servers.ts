// Runs the tests on other versions of the servers, from conda-forge: `npm run test:servers`, or `-- mysql` for one.

import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const SERVERS = {
  mysql: { spec: 'mysql-server=8.4', program: 'mysqld', variable: 'STORM_MYSQL_URL', titles: '/mysql/i' },
  postgres: {
    spec: 'postgresql=18',
    program: 'initdb',
    variable: 'STORM_POSTGRES_URL',
    titles: '/postgres|pgbouncer/i',
  },
};
type Name = keyof typeof SERVERS;

function fail(message: string): never {
  console.error(message);
  process.exit(1);
}

/** It returns the folder of the programs. That is not under the home folder, which a server that drops its rights cannot read. */
function install(name: Name): string {
  const { spec, program } = SERVERS[name];
  const prefix = join(
    process.env['STORM_SERVERS'] ?? join(tmpdir(), 'storm-servers'),
    spec.replace('=', '-'),
  );
  if (!existsSync(join(prefix, 'bin', program))) {
    const args = [
      'create',
      '--yes',
      '--quiet',
      '--prefix',
      prefix,
      '--override-channels',
      '--channel',
      'conda-forge',
      spec,
    ];
    const { error, status } = spawnSync('micromamba', args, { stdio: 'inherit' });
    if (error)
      fail(
        'This command needs micromamba: see https://mamba.readthedocs.io/en/latest/installation/micromamba-installation.html',
      );
    if (status !== 0) fail(`micromamba could not install ${spec}.`);
  }
  return join(prefix, 'bin');
}

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(SERVERS);
for (const name of names)
  if (!(name in SERVERS)) fail(`There is no server "${name}". Use mysql or postgres.`);
// The tests look for a server's programs here first.
process.env['STORM_SERVER_PATH'] = (names as Name[]).map(install).join(':');

for (const name of names as Name[]) {
  const { variable, titles } = SERVERS[name];
  const kinds = (await import(`../test/servers/${name}.js`)) as Record<Name, Kind>;
  const server = await kinds[name].start();
  try {
    console.log((await server.sql('select version() as version'))[0]?.version);
    const mocha = spawn(process.execPath, ['node_modules/mocha/bin/mocha.js', '--grep', titles], {
      env: { ...process.env, [variable]: server.url },
      stdio: 'inherit',
    });
    const [code] = (await once(mocha, 'exit')) as [number | null];
    if (code !== 0) process.exitCode = 1;
  } finally {
    await server.remove();
  }
}

interface Kind {
  start(): Promise<{
    url: string;
    sql(text: string): Promise<{ version: string }[]>;
    remove(): Promise<void>;
  }>;
}
