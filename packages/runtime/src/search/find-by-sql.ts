import { isOperationNodeSource, sql, type CompiledQuery } from 'kysely';
import { tick } from '../context/clock.js';
import { currentContext } from '../context/context.js';
import { mayWrite, routeRaw } from '../context/raw.js';
import { compile } from '../dialects/compile.js';
import { QueryError } from '../errors/errors.js';
import { kindOf } from '../errors/wording.js';
import type { Entity } from '../records/entity.js';
import { materialize } from '../records/gate.js';
import { batchAndTrack } from '../records/live-models.js';
import type { ModelType } from '../records/model-type.js';

/** Models from a query of the user's own, which must answer each of the model's columns once. */
export async function findAllBySql(type: ModelType, query: unknown): Promise<Entity[]> {
  const [context, readAt] = [currentContext(), tick()];
  const binding = type.binding(context);
  if (!isOperationNodeSource(query)) {
    throw new QueryError(
      `${type.name}.findAllBySql takes a Kysely query or a sql template, not ${kindOf(query)}. In a template, values are bound.`,
      { model: type.name },
    );
  }
  // A builder compiles itself, without the brackets that it would get inside a template.
  const compiled =
    'isRawBuilder' in query
      ? compile(binding.dialect, sql`${query}`)
      : (query as unknown as { compile(): CompiledQuery }).compile();
  const rows = await routeRaw(context, binding.source, compiled.sql, (store) =>
    store.selectBySql(type.table, compiled.sql, compiled.parameters),
  );
  const models = materialize(context, binding, rows, { readAt: mayWrite(compiled.sql) ? tick() : readAt });
  batchAndTrack(context, models);
  return models;
}
