import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import type { DialectName } from 'storm-orm';
import { z } from 'zod';
import { checked } from '../check/checked.js';
import { Refusal, type Mistake } from '../mistakes/mistake.js';
import { evaluate } from './evaluate.js';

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

const folder = z.string().min(1);
const CONFIG = {
  schema: folder,
  models: folder,
  migrations: folder,
  out: folder,
  url: z.string(),
  dialect: z.enum(['sqlite', 'postgres', 'mysql']),
  importExtension: z.enum(['.js', '.ts', '']),
};

export async function readSettings(root: string, flags: FolderFlags): Promise<Settings> {
  const config = await readConfig(root);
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

async function readConfig(root: string): Promise<Partial<z.output<z.ZodObject<typeof CONFIG>>>> {
  const file = join(root, CONFIG_FILE);
  if (!existsSync(file)) return {};
  const [{ Sources }, { refusalFor }] = [await import('./sources.js'), await import('./report.js')];
  const [sources, mistakes] = [new Sources(), [] as Mistake[]];
  const exports = sources.read(file, mistakes) && (await evaluate(file, mistakes));
  const report = (_path: unknown, message: string): void => void mistakes.push({ file, message });
  if (exports && exports['default'] === undefined)
    report([], 'it has no default export. Write: export default defineConfig({ … })');
  const config =
    exports?.['default'] === undefined ? undefined : checked(CONFIG, exports['default'], [], report);
  if (mistakes.length > 0) throw refusalFor(root, sources, mistakes);
  return config!;
}
