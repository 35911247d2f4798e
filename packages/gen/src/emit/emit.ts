import { shown } from '../mistakes/shown.js';
import type { Settings } from '../read/settings.js';
import type { Graph } from '../resolve/graph.js';
import { fileFor } from '../resolve/naming.js';
import { indexFile } from './index-file.js';
import { modelFile, userExportsOf } from './model-file.js';
import { TypeNames } from './type-names.js';

/** The text of every generated file, by its name. The same schema gives the same bytes. */
export function emit(graph: Graph, { root, out, dialect, importExtension }: Settings): Map<string, string> {
  const taken = new Set(
    graph.models.flatMap((model) => [model.name, ...userExportsOf(model).map(({ name }) => name)]),
  );
  const names = new TypeNames(taken, dialect);
  const specifier = (file: string): string =>
    shown(out, file)
      .replace(/^(?!\.\.\/)/, './')
      .replace(/\.ts$/, importExtension);
  return new Map([
    ...graph.models.map(
      (model) =>
        [
          `${fileFor(model.name)}.ts`,
          modelFile(model, names, shown(root, model.file), `./index${importExtension}`),
        ] as const,
    ),
    ['index.ts', indexFile(graph, importExtension, specifier)],
  ]);
}
