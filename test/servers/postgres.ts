import { writeFileSync } from 'node:fs';
import { binary, serverOf } from './process.js';

const url = (port) => `postgres://postgres@127.0.0.1:${port}/postgres`;

export const postgres = {
  name: 'PostgreSQL',
  installed: binary('initdb') !== undefined,
  sleep: 'select pg_sleep(30)',
  others:
    "select pid as id, query as text from pg_stat_activity where backend_type = 'client backend' and pid <> pg_backend_pid()",
  kill: (id) => `select pg_terminate_backend(${id}, 5000)`,
  /** With a `primary`, it is a streaming replica of that. In `settings`, `./` stands for the folder of the `files`. */
  start: ({ primary = undefined, settings = [], files = {} } = {}) =>
    serverOf({
      files,
      prepare: (data, run) =>
        primary
          ? run('pg_basebackup', '-d', primary.url, '-D', data, '-R', '-N', '-c', 'fast')
          : run('initdb', '-D', data, '-U', 'postgres', '-A', 'trust', '-E', 'UTF8', '-N'),
      command: (data, port, folder) => [
        ...['postgres', '-D', data, '-p', String(port), '-h', '127.0.0.1', '-k', folder, '-F'],
        ...settings.flatMap((setting) => ['-c', setting.replace('./', `${folder}/`)]),
      ],
      url,
      crash: 'SIGQUIT',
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
            `* = host=127.0.0.1 port=${server.port} user=postgres`,
            '[pgbouncer]',
            'listen_addr = 127.0.0.1',
            `listen_port = ${port}`,
            'unix_socket_dir =',
            'auth_type = any',
            'pool_mode = transaction',
            'default_pool_size = 2',
            'server_round_robin = 1',
          ].join('\n'),
        ),
      command: (file) => ['pgbouncer', file],
      url,
      crash: 'SIGKILL',
    }),
};
