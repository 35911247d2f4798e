import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { shown } from '../mistakes/shown.js';
import { sourceFilesIn } from '../read/files.js';
import { CONFIG_FILE, type Settings } from '../read/settings.js';

const POLL_MS = 200;

/** Polling sees what fs.watch misses: a folder that is replaced, a file saved by renaming, a network mount. */
function fingerprint(settings: Settings): string {
  try {
    const files = [
      ...sourceFilesIn(settings.schema, [settings.migrations, settings.out], /\.(?:[cm]?[jt]s|json)$/),
      ...sourceFilesIn(settings.models, [settings.out]),
      join(settings.root, CONFIG_FILE),
    ];
    return JSON.stringify(files.map((file) => [file, statSync(file, { throwIfNoEntry: false })?.ctimeMs]));
  } catch {
    return 'changing';
  }
}

/**
 * Generates now and after each change, until it is stopped. Each run is a process of its own: schema files
 * are code, and one that throws, exits or hangs must not take the watcher with it.
 */
export async function watch(settings: Settings, command: readonly string[]): Promise<never> {
  console.log(`Watching ${shown(settings.root, settings.schema)}/. Stop with Ctrl+C.`);
  let child: ChildProcess | undefined;
  for (const signal of ['SIGINT', 'SIGTERM'] as const) {
    process.once(signal, () => {
      child?.kill();
      process.exit(0);
    });
  }
  for (let seen: string | undefined; ; await sleep(POLL_MS)) {
    const now = fingerprint(settings);
    if (now === seen) continue;
    seen = now;
    if (child?.kill()) await once(child, 'exit');
    child = spawn(process.execPath, command, { stdio: ['ignore', 'inherit', 'inherit'] });
  }
}
