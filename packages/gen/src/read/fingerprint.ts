import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { inspect } from 'node:util';
import { schemaFiles, sourceFilesIn } from './files.js';
import { importFile } from './import-file.js';
import type { Settings } from './settings.js';

// Loading the compiler takes longer than all else. So a run that ended well leaves a digest of what went in and
// what came out, and the next one stops early when that is the same. The schema is always run, since it may import.

const OWN_CODE = [import.meta.resolve('../cli.js'), import.meta.resolve('storm-orm')].map((url) =>
  dirname(fileURLToPath(url)),
);
const IN_FULL = { depth: null, maxArrayLength: null, maxStringLength: null };

const digest = (text: string | Buffer): string => createHash('sha256').update(text).digest('hex');

function placeOf({ root, out }: Settings): string | undefined {
  const modules = join(root, 'node_modules');
  return existsSync(modules) ? join(modules, '.cache', 'storm-gen', digest(out)) : undefined;
}

function ofFiles(settings: Settings): string {
  const users = [
    ...schemaFiles(settings),
    ...sourceFilesIn(settings.models, [settings.out]),
    ...sourceFilesIn(settings.out, []),
  ];
  const own = OWN_CODE.flatMap((folder) =>
    readdirSync(folder, { recursive: true, encoding: 'utf8' }).map((name) => join(folder, name)),
  );
  return digest(
    JSON.stringify([
      settings,
      users.map((file) => [file, digest(readFileSync(file))]),
      own.map((file) => statSync(file).ctimeMs),
    ]),
  );
}

async function ofValues(settings: Settings): Promise<string> {
  const values: unknown[] = [];
  for (const file of schemaFiles(settings)) values.push({ ...(await importFile(file)) });
  return digest(inspect(values, IN_FULL));
}

/** How many models there are, if nothing has changed since `remember`. */
export async function unchanged(settings: Settings): Promise<number | undefined> {
  const place = placeOf(settings);
  try {
    const [files, values, count] = place ? readFileSync(place, 'utf8').split(' ') : [];
    return count && files === ofFiles(settings) && values === (await ofValues(settings))
      ? Number(count)
      : undefined;
  } catch {
    // A full run finds what is wrong, and says it better.
    return undefined;
  }
}

export async function remember(settings: Settings, count: number): Promise<void> {
  const place = placeOf(settings);
  if (!place) return;
  try {
    mkdirSync(dirname(place), { recursive: true });
    writeFileSync(place, `${ofFiles(settings)} ${await ofValues(settings)} ${count}`);
  } catch {
    // With a read-only node_modules, every run is a full one.
  }
}
