import { describeStep, driftOf, Migrator, pendingSql } from 'storm-orm/internal/commands';
import { History } from '../migrations/history.js';
import { planMigration, type Permissions } from '../migrations/plan.js';
import { schemaShapeOf } from '../migrations/schema-shape.js';
import { Refusal } from '../mistakes/mistake.js';
import { shown } from '../mistakes/shown.js';
import type { Settings } from '../read/settings.js';
import { loadGraph } from '../resolve/load-graph.js';
import { onDatabase } from './database.js';
import { indented } from './wording.js';

export async function newMigration(
  settings: Settings,
  title: string,
  flags: Permissions & { readonly empty?: boolean | undefined },
): Promise<void> {
  const [schema, history] = [
    schemaShapeOf(await loadGraph(settings)),
    await History.read(settings.migrations),
  ];
  const { up, down, tables } = planMigration(history.tables, history.names, schema, flags);
  if (up.length === 0 && !flags.empty)
    return console.log(
      'The schema has not changed, so there is nothing to do. For a migration of data steps alone, add --empty.',
    );
  const path = history.add(title, up, down, tables, schema.names);
  console.log(
    [
      `Wrote ${shown(settings.root, path)}`,
      ...up.map((line) => `  ${typeof line === 'string' ? line : describeStep(line)}`),
    ].join('\n'),
  );
}

export async function up(
  settings: Settings,
  url: string,
  flags: { readonly sql?: boolean | undefined; readonly acceptEdits?: boolean | undefined },
): Promise<void> {
  const { files } = await History.read(settings.migrations);
  if (files.length === 0)
    throw new Refusal(
      `There is no migration in ${shown(settings.root, settings.migrations)}/. Write one with: storm-gen migrate new NAME`,
    );
  if (flags.sql)
    return console.log(
      (await onDatabase(url, 'peek', (link) => pendingSql(link, files))).join('\n') ||
        '-- Nothing is pending.',
    );
  const applied = await onDatabase(url, 'write', (link) =>
    new Migrator(link, files).up(flags.acceptEdits ?? false, (name) => console.log(`Applied ${name}`)),
  );
  if (applied.length === 0) console.log('Nothing is pending.');
}

export async function down(
  settings: Settings,
  url: string,
  { allowDataLoss = false }: Permissions,
): Promise<void> {
  const { files } = await History.read(settings.migrations);
  const name = await onDatabase(url, 'write', (link) => new Migrator(link, files).down(allowDataLoss));
  console.log(name ? `Reverted ${name}` : 'Nothing is applied.');
}

export async function status(settings: Settings, url: string): Promise<void> {
  const { files } = await History.read(settings.migrations);
  const states = await onDatabase(url, 'peek', (link) => new Migrator(link, files).status());
  console.log(
    states.map(({ name, state }) => `${state.padEnd(8)} ${name}`).join('\n') || 'There are no migrations.',
  );
}

export async function check(settings: Settings, url: string): Promise<void> {
  const [schema, { files }] = [
    schemaShapeOf(await loadGraph(settings)),
    await History.read(settings.migrations),
  ];
  const [drift, states] = await onDatabase(
    url,
    'peek',
    async (link) =>
      [
        await driftOf(link, schema.tables, schema.readOnly),
        await new Migrator(link, files).status(),
      ] as const,
  );
  const faults = [
    ...drift.map(({ message }) => message),
    ...states
      .filter(({ state }) => state !== 'applied')
      .map(({ name, state }) => `the migration ${name} is ${state}`),
  ];
  if (faults.length > 0)
    throw new Refusal(
      `The database is not as the schema says:\n${indented(faults)}\n${states.some(({ state }) => state === 'pending') ? 'Run "storm-gen migrate up".' : 'Run "storm-gen migrate new" and "up", or correct the schema.'}`,
    );
  console.log('The database is as the schema says.');
}
