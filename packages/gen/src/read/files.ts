import { existsSync, readdirSync, realpathSync, statSync } from 'node:fs';
import { join } from 'node:path';
import type { Settings } from './settings.js';

const SOURCE = /(?<!\.d|\.test|\.spec)\.ts$/;

/** The TypeScript files under a folder, in an order that is the same on every system. Tests and hidden files are not among them. */
export function sourceFilesIn(
  folder: string,
  skipped: readonly string[] = [],
  pattern: RegExp = SOURCE,
  visited = new Set<string>(),
): string[] {
  if (!existsSync(folder) || visited.has(realpathSync(folder))) return [];
  visited.add(realpathSync(folder));
  return readdirSync(folder)
    .sort()
    .filter((name) => !name.startsWith('.') && name !== 'node_modules')
    .map((name) => join(folder, name))
    .flatMap((path) => {
      const stats = statSync(path, { throwIfNoEntry: false });
      if (stats?.isDirectory())
        return skipped.includes(path) ? [] : sourceFilesIn(path, skipped, pattern, visited);
      return stats?.isFile() && pattern.test(path) ? path : [];
    });
}

export function schemaFiles({ schema, models, migrations, out }: Settings): string[] {
  return sourceFilesIn(schema, [models, migrations, out]);
}
