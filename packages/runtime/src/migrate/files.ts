import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { messageOf, QueryError, UnsupportedError } from '../errors/errors.js';
import { FORMAT, type Migration, type Step } from './shape.js';

export interface MigrationFile extends Migration {
  /** The file's name without its extension. */
  readonly name: string;
  /** Of the TypeScript source. Compiled files have none, since they differ from build to build. */
  readonly sourceHash: string | undefined;
}

export type Importer = (path: string) => Promise<{ default?: unknown }>;

const NAME = /^(\d+_[^.]+)\.[cm]?([jt])s$/;

function hashOf(text: string): string {
  return createHash('sha256').update(text).digest('hex');
}

/** The same for the source and for what it compiles to, so a data step counts only as being there. */
export function stepsHash(steps: readonly Step[]): string {
  return hashOf(JSON.stringify(steps.map((step) => (typeof step === 'function' ? 'data' : step))));
}

export function checkFormat(what: string, format: unknown): void {
  if (format === FORMAT) return;
  if (typeof format !== 'number')
    throw new QueryError(`${what} has no format number. Restore it from version control.`);
  throw new UnsupportedError(
    `${what} is of format ${format}, and this Storm knows only format ${FORMAT}. Upgrade storm-orm and storm-gen.`,
  );
}

/** Node 20 runs no TypeScript, but a migration without annotations is JavaScript already. */
async function importFile(path: string): Promise<{ default?: unknown }> {
  try {
    return (await import(pathToFileURL(path).href)) as object;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ERR_UNKNOWN_FILE_EXTENSION') throw error;
    const code = readFileSync(path, 'utf8').replace(
      /(?<=^import .* from )(['"])(storm-orm\/migrate|kysely)\1/gm,
      (_all, _quote, name: string) =>
        JSON.stringify(name === 'kysely' ? import.meta.resolve(name) : import.meta.resolve('../migrate.js')),
    );
    return (await import(`data:text/javascript,${encodeURIComponent(code)}`).catch((cause: unknown) => {
      throw new QueryError(
        `${messageOf(cause).slice(0, 200)}. This Node runs no TypeScript: compile the migrations, or run under tsx`,
      );
    })) as object;
  }
}

/** The migrations of a folder, in order. Each must follow the one before it. */
export async function readMigrations(
  folder: string,
  importer: Importer = importFile,
): Promise<MigrationFile[]> {
  // Where a file has been compiled in place, the compiled one runs.
  const names = existsSync(folder)
    ? readdirSync(folder)
        .filter((file) => NAME.test(file))
        .sort()
        .reverse()
    : [];
  const paths = [...new Map(names.map((file) => [NAME.exec(file)![1]!, join(folder, file)]))].sort(
    ([a], [b]) => parseInt(a) - parseInt(b) || (a < b ? -1 : 1),
  );
  const files: MigrationFile[] = [];
  for (const [name, path] of paths) {
    const exported = await importer(path).catch((cause: unknown) => {
      throw new QueryError(`The migration ${name} does not load: ${messageOf(cause)}`, { cause });
    });
    // A compiled CommonJS file has its default export one level down.
    const migration = ((exported.default as { default?: unknown } | undefined)?.default ??
      exported.default) as Migration | undefined;
    checkFormat(`The migration ${name}`, migration?.format);
    if (!Array.isArray(migration!.up) || !Array.isArray(migration!.down))
      throw new QueryError(`The migration ${name} needs up and down, each a list of steps.`);
    const source = path.endsWith('ts')
      ? readFileSync(path, 'utf8')
          .replace(/^\ufeff/, '')
          .replaceAll('\r\n', '\n')
      : undefined;
    files.push({ ...migration!, name, sourceHash: source && hashOf(source) });
  }
  files.forEach((file, n) => checkFollows(file, files.slice(0, n)));
  return files;
}

function checkFollows({ name, follows }: MigrationFile, earlier: readonly MigrationFile[]): void {
  const previous = earlier.at(-1)?.name ?? null;
  if (follows === previous) return;
  const rival = earlier.find((file) => file.follows === follows);
  throw new QueryError(
    rival
      ? `Two branches each added a migration: ${rival.name} and ${name} both follow ${follows ?? 'nothing'}. Delete the one that no shared database has applied, and run "storm-gen migrate new" again.`
      : `The migration ${name} follows ${follows ?? 'nothing'}, but ${previous ?? 'nothing'} comes before it. Restore the missing file from version control.`,
  );
}
