import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import {
  engineOf,
  LEDGER_TABLE,
  LOCK_TABLE,
  type CatalogTable,
  type Link,
} from 'storm-orm/internal/commands';
import { quote, suggest } from 'storm-orm/internal/generator';
import { Refusal } from '../mistakes/mistake.js';
import { shown } from '../mistakes/shown.js';
import { pullAssociations } from '../pull/associations.js';
import { Draft } from '../pull/draft.js';
import { pullFields } from '../pull/fields.js';
import { ModelNames } from '../pull/model-names.js';
import { schemaFile } from '../pull/schema-file.js';
import { schemaFiles } from '../read/files.js';
import type { Settings } from '../read/settings.js';
import type { ResolvedModel } from '../resolve/graph.js';
import { loadGraph } from '../resolve/load-graph.js';
import { fileFor } from '../resolve/naming.js';
import { onDatabase } from './database.js';
import { counted, indented } from './wording.js';

export interface PullFlags {
  readonly tables?: readonly string[] | undefined;
  readonly exclude?: readonly string[] | undefined;
  readonly force?: boolean | undefined;
}

/** Writes a schema file for each table. It only reads the database. */
export async function pull(settings: Settings, url: string, flags: PullFlags): Promise<void> {
  const { root, schema } = settings;
  const existing = await existingModels(settings, flags.force);
  const { drafts, notes } = await onDatabase(url, 'read', (link) => draftModels(link, existing, flags));
  const fileOf = (draft: Draft): string =>
    existing.find((model) => model.name === draft.name)?.file ?? join(schema, `${fileFor(draft.name)}.ts`);

  const taken = drafts.map(fileOf).filter((file) => existsSync(file));
  if (taken.length > 0 && !flags.force) {
    throw new Refusal(
      `These files are there already:\n${indented(taken.map((file) => shown(root, file)))}\nChoose other tables with --tables or --exclude, or overwrite them with --force. Nothing was written.`,
    );
  }
  mkdirSync(schema, { recursive: true });
  for (const draft of drafts) writeFileSync(fileOf(draft), schemaFile(draft));
  for (const note of [
    ...notes,
    ...drafts.flatMap(({ table, warnings }) => warnings.map((warning) => `${table.name}: ${warning}`)),
  ])
    console.warn(`warning: ${note}`);
  console.log(
    `Wrote ${counted(drafts.length, 'model')} in ${shown(root, schema)}/. Next: storm-gen, and storm-gen migrate baseline.`,
  );
}

async function existingModels(settings: Settings, force = false): Promise<readonly ResolvedModel[]> {
  if (schemaFiles(settings).length === 0) return [];
  try {
    return (await loadGraph(settings, true)).models;
  } catch (error) {
    // Overwriting may be the very cure for a schema that is broken.
    if (force && error instanceof Refusal) return [];
    throw error;
  }
}

async function draftModels(
  link: Link,
  existing: readonly ResolvedModel[],
  flags: PullFlags,
): Promise<{ drafts: Draft[]; notes: string[] }> {
  const notes: string[] = [];
  const tables = chosen(
    (await engineOf(link).catalog(link)).filter(({ name }) => name !== LEDGER_TABLE && name !== LOCK_TABLE),
    flags,
  ).filter((table) => {
    const model = existing.find((each) => each.table === table.name);
    // Rewriting a file that declares several models would lose the others.
    const shared = model && existing.some((other) => other !== model && other.file === model.file);
    if (shared) notes.push(`${table.name}: left out, since it has the model ${model.name} already`);
    else if (table.columns.length === 0)
      notes.push(`${table.name}: left out, since it has ${table.extras[0] ?? 'no columns'}`);
    return !shared && table.columns.length > 0;
  });
  if (tables.length === 0)
    throw new Refusal(
      [...notes, 'There is no table to pull. Check the URL, --tables and --exclude.'].join('\n'),
    );

  const names = new ModelNames(existing.map(({ name }) => name));
  const drafts = tables.map(
    (table) =>
      new Draft(table, existing.find((model) => model.table === table.name)?.name ?? names.claim(table.name)),
  );
  for (const draft of drafts) await pullFields(link, draft);
  pullAssociations(drafts, existing);
  for (const { table, warnings } of drafts) {
    if (!table.view && table.primary.length === 0) warnings.push('it has no primary key, so it is read-only');
    if (table.extras.length > 0)
      warnings.push(`the database also has, and keeps: ${table.extras.join(', ')}`);
  }
  const collations = new Set(
    tables.flatMap(({ view, columns }) =>
      columns.flatMap(({ collation }) =>
        !view && /_ci$/.test(collation ?? '') && !/^utf8(?:mb[34])?_general_ci$/.test(collation!)
          ? collation!
          : [],
      ),
    ),
  );
  if (collations.size > 0)
    notes.push(
      `volatile imitates utf8mb4_general_ci, and these tables use ${[...collations].join(', ')}; test text order with STORM_TEST_URL`,
    );
  return { drafts, notes };
}

/** A name may have `*` in it. One that matches nothing is a mistake. */
function chosen(catalog: readonly CatalogTable[], { tables, exclude = [] }: PullFlags): CatalogTable[] {
  const names = catalog.map(({ name }) => name);
  const matching = (given: string): string[] => {
    if (names.includes(given)) return [given];
    const pattern = new RegExp(`^${given.replace(/[\\^$.+?()[\]{}|]/g, '\\$&').replaceAll('*', '.*')}$`, 's');
    const found = names.filter((name) => pattern.test(name));
    if (found.length === 0)
      throw new Refusal(`The database has no table ${quote(given)}. ${suggest(given, names)}`);
    return found;
  };
  const [wanted, unwanted] = [tables?.flatMap(matching) ?? names, exclude.flatMap(matching)];
  return catalog.filter(({ name }) => wanted.includes(name) && !unwanted.includes(name));
}
