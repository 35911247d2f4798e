import { execFile, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { connect } from 'storm-orm';

// Servers of a test's own, which it may stop and kill.

const PG_VERSIONS = '/usr/lib/postgresql';
const FOLDERS = [
  ...(existsSync(PG_VERSIONS)
    ? readdirSync(PG_VERSIONS).map((version) => join(PG_VERSIONS, version, 'bin'))
    : []),
  '/usr/sbin',
  ...process.env.PATH.split(':'),
];
const binary = (name) => FOLDERS.map((folder) => join(folder, name)).find((path) => existsSync(path));

/** Neither server runs as root. */
function identity() {
  if (process.getuid() !== 0) return {};
  const id = (flag) => Number(execFileSync('id', [flag, 'nobody']));
  return { uid: id('-u'), gid: id('-g') };
}

/** Tries until the work succeeds, and answers what it did. */
export async function eventually(work) {
  for (const giveUp = Date.now() + 40_000; ; await sleep(50)) {
    try {
      return await work();
    } catch (error) {
      if (Date.now() > giveUp) throw error;
    }
  }
}

async function freePort() {
  const listener = createServer().listen(0, '127.0.0.1');
  await once(listener, 'listening');
  const { port } = listener.address();
  await new Promise((resolve) => listener.close(resolve));
  return port;
}

async function serverOf({ prepare, command, url, crash }) {
  const [folder, port] = [mkdtempSync(join(tmpdir(), 'storm-server-')), await freePort()];
  chmodSync(folder, 0o777);
  // As it starts, MariaDB deletes the temporary tables that it finds, which might be another server's.
  const env = { ...process.env, TMPDIR: folder };
  const [data, options] = [join(folder, 'data'), { cwd: folder, env, ...identity() }];
  await prepare(data, (name, ...args) => promisify(execFile)(binary(name), args, options), port);
  let child;
  const server = {
    port,
    url: url(port),
    async start() {
      const [name, ...args] = command(data, port);
      child = spawn(binary(name), args, { ...options, stdio: 'ignore' });
      await eventually(async () => (await connect(server.url)).close());
    },
    /** With no clean shutdown. */
    async stop() {
      if (child.exitCode === null && child.signalCode === null)
        await Promise.all([once(child, 'exit'), child.kill(crash)]);
    },
    async remove() {
      await server.stop();
      rmSync(folder, { recursive: true, force: true });
    },
  };
  await server.start();
  return server;
}

export const postgres = {
  name: 'PostgreSQL',
  installed: binary('initdb') !== undefined,
  sleep: 'select pg_sleep(30)',
  others:
    "select pid as id, query as text from pg_stat_activity where backend_type = 'client backend' and pid <> pg_backend_pid()",
  kill: (id) => `select pg_terminate_backend(${id}, 5000)`,
  /** With a `primary`, it is a streaming replica of that. */
  start: (primary?) =>
    serverOf({
      prepare: (data, run) =>
        primary
          ? run(
              'pg_basebackup',
              '-h',
              '127.0.0.1',
              '-p',
              String(primary.port),
              '-U',
              'postgres',
              '-D',
              data,
              '-R',
              '-N',
              '-c',
              'fast',
            )
          : run('initdb', '-D', data, '-U', 'postgres', '-A', 'trust', '-E', 'UTF8', '-N'),
      command: (data, port) => [
        'postgres',
        '-D',
        data,
        '-p',
        String(port),
        '-h',
        '127.0.0.1',
        '-k',
        '',
        '-F',
      ],
      url: (port) => `postgres://postgres@127.0.0.1:${port}/postgres`,
      crash: 'SIGQUIT',
    }),
};

export const mariadb = {
  name: 'MariaDB',
  installed: binary('mariadb-install-db') !== undefined,
  sleep: 'select sleep(30)',
  others:
    "select id, info as text from information_schema.processlist where db = 'test' and id <> connection_id()",
  kill: (id) => `kill ${id}`,
  start: (...flags) =>
    serverOf({
      prepare: (data, run) =>
        run(
          'mariadb-install-db',
          '--no-defaults',
          `--datadir=${data}`,
          '--auth-root-authentication-method=normal',
          '--innodb-log-file-size=8M',
        ),
      command: (data, port) => [
        'mariadbd',
        '--no-defaults',
        `--datadir=${data}`,
        `--port=${port}`,
        '--bind-address=127.0.0.1',
        `--socket=${data}/socket`,
        '--innodb-log-file-size=8M',
        ...flags,
      ],
      url: (port) => `mysql://root@127.0.0.1:${port}/test`,
      crash: 'SIGKILL',
    }),
};

export const pgbouncer = {
  installed: binary('pgbouncer') !== undefined,
  /** In transaction mode, with two connections to the server for all its clients. */
  start: (server) =>
    serverOf({
      prepare: (file, _run, port) =>
        writeFileSync(
          file,
          [
            '[databases]',
            `postgres = host=127.0.0.1 port=${server.port} user=postgres`,
            '[pgbouncer]',
            'listen_addr = 127.0.0.1',
            `listen_port = ${port}`,
            'unix_socket_dir =',
            'auth_type = any',
            'pool_mode = transaction',
            'default_pool_size = 2',
          ].join('\n'),
        ),
      command: (file) => ['pgbouncer', file],
      url: (port) => `postgres://postgres@127.0.0.1:${port}/postgres`,
      crash: 'SIGKILL',
    }),
};
