import { execFile, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, chownSync, existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { connect } from 'storm-orm';

// Servers of a test's own, which it may configure, stop and kill.

const PG_VERSIONS = '/usr/lib/postgresql';
const FOLDERS = [
  ...(process.env.STORM_SERVER_PATH?.split(':') ?? []),
  ...(existsSync(PG_VERSIONS)
    ? readdirSync(PG_VERSIONS).map((version) => join(PG_VERSIONS, version, 'bin'))
    : []),
  '/usr/sbin',
  ...process.env.PATH.split(':'),
];

export const binary = (name) => FOLDERS.map((folder) => join(folder, name)).find((path) => existsSync(path));

/** No server runs as root, and root may write any file. */
export function unprivileged() {
  if (process.getuid() !== 0) return {};
  const id = (flag) => Number(execFileSync('id', [flag, 'nobody']));
  return { uid: id('-u'), gid: id('-g') };
}

/** Tries until the work succeeds, and returns what it did. */
export async function eventually(work, ms = 40_000) {
  for (const giveUp = Date.now() + ms; ; await sleep(50)) {
    try {
      return await work();
    } catch (error) {
      if (Date.now() > giveUp) throw error;
    }
  }
}

export async function freePort() {
  const listener = createServer().listen(0, '127.0.0.1');
  await once(listener, 'listening');
  const { port } = listener.address();
  await new Promise((resolve) => listener.close(resolve));
  return port;
}

/** Runs statements on a connection of their own, and returns the rows of the last. */
export async function sqlOn(url, ...statements) {
  const database = await connect({ url, pool: { max: 1 } });
  try {
    let rows;
    for (const text of statements) rows = await database.query(text);
    return rows;
  } finally {
    await database.close();
  }
}

/** `files` are written beside the data, by name. `ready` is a statement that fails until the server can be used. */
export async function serverOf({ prepare, command, url, crash, files = {}, ready = 'select 1' }) {
  const [folder, port] = [mkdtempSync(join(tmpdir(), 'storm-server-')), await freePort()];
  chmodSync(folder, 0o777);
  // As it starts, MariaDB deletes the temporary tables that it finds, which might be another server's.
  const env = { ...process.env, TMPDIR: folder };
  const [data, user] = [join(folder, 'data'), unprivileged()];
  const options = { cwd: folder, env, ...user };
  const run = (name, ...args) => promisify(execFile)(binary(name), args, options);
  let child;
  const server = {
    port,
    data,
    url: url(port),
    sql: (...statements) => sqlOn(server.url, ...statements),
    write(texts) {
      for (const [name, text] of Object.entries(texts)) {
        writeFileSync(join(folder, name), text, { mode: 0o600 });
        if (user.uid) chownSync(join(folder, name), user.uid, user.gid);
      }
    },
    async start() {
      const [name, ...args] = command(data, port, folder);
      child = spawn(binary(name), args, { ...options, stdio: 'ignore' });
      await eventually(() => server.sql(ready), 120_000);
    },
    signal: (name) => child.kill(name),
    /** With no clean shutdown, unless the signal asks for one. */
    async stop(signal = crash) {
      if (child.exitCode === null && child.signalCode === null)
        await Promise.all([once(child, 'exit'), child.kill(signal)]);
    },
    async remove() {
      await server.stop();
      rmSync(folder, { recursive: true, force: true });
    },
  };
  server.write(files);
  await prepare(data, run, port);
  await server.start().catch(async (error) => {
    await server.remove();
    throw error;
  });
  return server;
}
