import { existsSync, statSync } from 'node:fs';
import { Refusal, type Mistake } from '../mistakes/mistake.js';
import { shown } from '../mistakes/shown.js';
import { refusalFor } from '../read/report.js';
import { readBehaviour } from '../read/behaviour.js';
import { readDeclarations } from '../read/declarations.js';
import { schemaFiles, sourceFilesIn } from '../read/files.js';
import type { Settings } from '../read/settings.js';
import { Sources } from '../read/sources.js';
import type { Graph } from './graph.js';
import { resolveGraph } from './resolve.js';

/** Reads, checks and resolves the schema, or refuses with every mistake in it. */
export async function loadGraph(settings: Settings, mayBeEmpty = false): Promise<Graph> {
  const { root, schema } = settings;
  if (!existsSync(schema) || !statSync(schema).isDirectory()) {
    throw new Refusal(
      `There is no folder ${shown(root, schema)}/. Run "storm-gen init" to start one, or name yours with --schema.`,
    );
  }
  const [sources, mistakes] = [new Sources(), [] as Mistake[]];
  const declarations = await readDeclarations(root, schemaFiles(settings), sources, mistakes);
  const userExports = readBehaviour(
    sourceFilesIn(settings.models, [settings.out]),
    settings.out,
    sources,
    mistakes,
  );
  const graph = resolveGraph(settings, declarations, userExports, mistakes);
  if (mistakes.length > 0) throw refusalFor(root, sources, mistakes);
  if (graph.models.length === 0 && !mayBeEmpty) {
    throw new Refusal(
      `No file in ${shown(root, schema)}/ exports a model. Write: export const Name = defineModel({ … }), or run "storm-gen init".`,
    );
  }
  return graph;
}
