import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import type { DialectName } from 'storm-orm';
import { Refusal } from '../mistakes/mistake.js';

export const CONFIG_FILE = 'storm.config.ts';

/** The command line, then storm.config.ts, then the defaults. Paths are absolute. */
export interface Settings {
  readonly root: string;
  readonly schema: string;
  readonly models: string;
  readonly migrations: string;
  readonly out: string;
  readonly url: string | undefined;
  readonly dialect: DialectName | undefined;
  readonly importExtension: string;
}

export interface FolderFlags {
  readonly schema?: string | undefined;
  readonly out?: string | undefined;
}

export async function readSettings(root: string, flags: FolderFlags): Promise<Settings> {
  const file = join(root, CONFIG_FILE);
  // Checking it takes zod and the runtime, which a run that finds nothing changed has no other use for.
  const config = existsSync(file) ? await (await import('./config.js')).readConfig(root, file) : {};
  const schema = resolve(root, flags.schema ?? config.schema ?? 'schema');
  const settings = {
    root,
    schema,
    models: config.models === undefined ? join(schema, 'models') : resolve(root, config.models),
    migrations:
      config.migrations === undefined ? join(schema, 'migrations') : resolve(root, config.migrations),
    out: resolve(root, flags.out ?? config.out ?? 'generated'),
    url: config.url,
    dialect: config.dialect,
    importExtension: config.importExtension ?? '.js',
  };
  if ([schema, settings.models, settings.migrations].includes(settings.out)) {
    throw new Refusal(
      'Generated code needs a folder of its own, apart from the schema, models and migrations. Choose another with --out.',
    );
  }
  return settings;
}
