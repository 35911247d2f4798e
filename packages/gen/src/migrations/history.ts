import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import {
  checkFormat,
  FORMAT,
  readMigrations,
  replay,
  type MigrationFile,
  type SchemaStep,
  type Shape,
  type TableShape,
} from 'storm-orm/internal/commands';
import { Code, literal } from '../emit/literals.js';
import { Refusal } from '../mistakes/mistake.js';
import { importFile } from '../read/import-file.js';
import { snakeCase } from '../resolve/naming.js';
import type { Names } from './schema-shape.js';

const SNAPSHOT = 'snapshot.json';

interface Snapshot {
  readonly format: number;
  readonly migration: string;
  readonly tables: Readonly<Record<string, TableShape>>;
  readonly models: Names;
}

/** A step, or a comment between steps. */
export type Line = SchemaStep | string;

/** The migrations folder: its files, and the tables as the last of them leaves them. */
export class History {
  readonly files: readonly MigrationFile[];
  readonly tables: Shape;
  readonly names: Names;
  readonly #folder: string;

  private constructor(folder: string, files: readonly MigrationFile[], snapshot: Snapshot | undefined) {
    this.#folder = folder;
    this.files = files;
    // A snapshot of another migration is what a merge, or a deleted migration, leaves behind. The steps then say it all.
    const current = snapshot && snapshot.migration === files.at(-1)?.name ? snapshot : undefined;
    this.tables = current
      ? new Map(Object.entries(current.tables))
      : replay(
          new Map(),
          files.flatMap(({ up }) => up),
        );
    this.names = current?.models ?? {};
  }

  static async read(folder: string): Promise<History> {
    return new History(
      folder,
      await readMigrations(folder, importFile),
      readSnapshot(join(folder, SNAPSHOT)),
    );
  }

  /** Writes the next migration and the snapshot that follows from it. Answers the migration's path. */
  add(title: string, up: readonly Line[], down: readonly Line[], tables: Shape, names: Names): string {
    const slug = snakeCase(title);
    if (slug === '' || slug.length > 100)
      throw new Refusal('Name the migration with up to 100 letters and digits, such as add_users.');
    const follows = this.files.at(-1)?.name ?? null;
    const name = `${String(parseInt(follows ?? '0') + 1).padStart(4, '0')}_${slug}`;
    const path = join(this.#folder, `${name}.ts`);
    mkdirSync(this.#folder, { recursive: true });
    writeFileSync(path, migrationFile(follows, up, down), { flag: 'wx' });
    const snapshot: Snapshot = {
      format: FORMAT,
      migration: name,
      tables: Object.fromEntries([...tables].sort(([a], [b]) => (a < b ? -1 : 1))),
      models: names,
    };
    writeFileSync(join(this.#folder, `${SNAPSHOT}.tmp`), `${JSON.stringify(snapshot, null, 2)}\n`);
    renameSync(join(this.#folder, `${SNAPSHOT}.tmp`), join(this.#folder, SNAPSHOT));
    return path;
  }
}

function readSnapshot(path: string): Snapshot | undefined {
  let snapshot: Snapshot;
  try {
    if (!existsSync(path)) return undefined;
    snapshot = JSON.parse(readFileSync(path, 'utf8').replace(/^\ufeff/, '')) as Snapshot;
  } catch (error) {
    // Such as the marks of a merge conflict.
    if (error instanceof SyntaxError) return undefined;
    throw error;
  }
  checkFormat(SNAPSHOT, snapshot?.format);
  return snapshot;
}

function migrationFile(follows: string | null, up: readonly Line[], down: readonly Line[]): string {
  const list = (lines: readonly Line[]): Code =>
    new Code(
      lines.length === 0
        ? '[]'
        : `[\n${lines.map((line) => (typeof line === 'string' ? `    // ${line}\n` : `    ${literal(line, '    ', 1)},\n`)).join('')}  ]`,
    );
  return `import { defineMigration } from 'storm-orm/migrate';

// A data step may stand between any two: async (db) => { await db.updateTable('…').set({ … }).execute(); }
export default defineMigration(${literal({ format: FORMAT, follows, up: list(up), down: list(down) }, '', Infinity)});
`;
}
