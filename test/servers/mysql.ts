import { writeFileSync } from 'node:fs';
import { binary, serverOf } from './process.js';

const common = {
  sleep: 'select sleep(30)',
  others:
    "select id, info as text from information_schema.processlist where db = 'test' and id <> connection_id()",
  kill: (id) => `kill ${id}`,
};

/** In `flags`, `./` stands for the folder of the `files`. */
function startMysqld(program, prepare, { flags = [], files = {}, ready = undefined }) {
  return serverOf({
    files,
    ready,
    prepare,
    command: (data, port, folder) => [
      ...[program, '--no-defaults', `--datadir=${data}`, `--port=${port}`, '--bind-address=127.0.0.1'],
      ...[`--socket=${folder}/socket`, '--character-set-server=utf8mb4', '--skip-name-resolve'],
      ...['--innodb-flush-log-at-trx-commit=2', '--sync-binlog=0'],
      ...flags.map((flag) => flag.replace('./', `${folder}/`)),
    ],
    url: (port) => `mysql://root@127.0.0.1:${port}/test`,
    crash: 'SIGKILL',
  });
}

const SMALL_LOG = '--innodb-log-file-size=8M';

export const mariadb = {
  ...common,
  name: 'MariaDB',
  installed: binary('mariadb-install-db') !== undefined,
  start: ({ flags = [], ...rest } = {}) =>
    startMysqld(
      'mariadbd',
      (data, run) =>
        run(
          'mariadb-install-db',
          '--no-defaults',
          `--datadir=${data}`,
          '--auth-root-authentication-method=normal',
          SMALL_LOG,
        ),
      { ...rest, flags: [SMALL_LOG, ...flags] },
    ),
};

/** MySQL itself, which `npm run test:servers` installs. MariaDB has a program of the same name, and none called ibd2sdi. */
export const mysql = {
  ...common,
  name: 'MySQL',
  installed: binary('ibd2sdi') !== undefined,
  start: ({ flags = [], ...rest } = {}) =>
    startMysqld(
      'mysqld',
      (data, run) => {
        writeFileSync(
          `${data}.sql`,
          "create database test character set utf8mb4;\ncreate user root@'127.0.0.1';\ngrant all on *.* to root@'127.0.0.1' with grant option;\n",
        );
        return run(
          'mysqld',
          '--no-defaults',
          '--initialize-insecure',
          `--datadir=${data}`,
          `--init-file=${data}.sql`,
        );
      },
      { ...rest, flags: ['--mysqlx=0', ...flags] },
    ),
};

/** MySQL where it is installed, and otherwise MariaDB. */
export const mysqlFamily = mysql.installed ? mysql : mariadb;
