import {
  driftOf,
  Link,
  Migrator,
  replay,
  type Drift,
  type MigrationFile,
  type Shape,
  type Step,
} from 'storm-orm/internal/commands';
import { History } from '../migrations/history.js';
import { planMigration } from '../migrations/plan.js';
import { schemaShapeOf } from '../migrations/schema-shape.js';
import { Refusal } from '../mistakes/mistake.js';
import { shown } from '../mistakes/shown.js';
import type { Settings } from '../read/settings.js';
import { loadGraph } from '../resolve/load-graph.js';
import { onDatabase } from './database.js';
import { indented } from './wording.js';

/** A step that the presence of its result can vouch for. */
function isAdditive(step: Step | string): boolean {
  return typeof step === 'object' && /^(?:create|add)/.test(step.do);
}

/** What the database lacks of the tables that these steps touch. */
async function lacking(link: Link, shape: Shape, steps: readonly (Step | string)[]): Promise<Drift[]> {
  const touched = new Set(steps.flatMap((step) => (typeof step === 'object' ? step.table : [])));
  return (await driftOf(link, new Map([...shape].filter(([table]) => touched.has(table))))).filter(
    ({ extra }) => !extra,
  );
}

/**
 * Adopts the database as it is: records, without running them, the migrations whose tables it has already.
 * If the schema has tables that no migration makes, it first writes one that would.
 */
export async function baseline(settings: Settings, url: string): Promise<void> {
  const [schema, history] = [
    schemaShapeOf(await loadGraph(settings)),
    await History.read(settings.migrations),
  ];
  const refuse = (what: string, drift: readonly Drift[]): never => {
    throw new Refusal(
      `The database is not as ${what} says:\n${indented(drift.map(({ message }) => message))}\nPull again, or correct the schema. Nothing was recorded.`,
    );
  };
  await onDatabase(url, 'write', async (link) => {
    const pending = await new Migrator(link, history.files).pending();
    const adopted: MigrationFile[] = [];
    for (const file of pending) {
      const shape = replay(
        new Map(),
        history.files.slice(0, history.files.indexOf(file) + 1).flatMap((each) => each.up),
      );
      const additive = file.up.length > 0 && file.up.every(isAdditive);
      const drift = additive ? await lacking(link, shape, file.up) : [];
      if (drift.length > 0 && adopted.length === 0) refuse(file.name, drift);
      if (!additive || drift.length > 0) break;
      adopted.push(file);
    }

    let { files } = history;
    const plan =
      pending.length > 0
        ? undefined
        : planMigration(history.tables, history.names, schema, { allowDataLoss: true, backfill: true });
    if (plan && plan.up.length > 0) {
      const drift = await lacking(link, plan.tables, plan.up);
      if (!plan.up.every(isAdditive))
        throw new Refusal(
          'The schema changes tables that migrations manage already. Run "storm-gen migrate new" for that first, and then adopt the new tables.',
        );
      if (drift.length > 0) refuse('the schema', drift);
      console.log(
        `Wrote ${shown(settings.root, history.add('baseline', plan.up, plan.down, plan.tables, schema.names))}`,
      );
      ({ files } = await History.read(settings.migrations));
      adopted.push(files.at(-1)!);
    }
    await new Migrator(link, files).record(adopted);
    console.log(
      adopted.map(({ name }) => `Recorded ${name} as applied, without running it`).join('\n') ||
        'There is nothing to adopt.',
    );
  });
}
