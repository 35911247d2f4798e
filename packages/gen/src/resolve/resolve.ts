import { groupBy, quote, suggest } from 'storm-orm/internal/generator';
import { checkModel } from '../check/options.js';
import type { Mistake, Report } from '../mistakes/mistake.js';
import { shown } from '../mistakes/shown.js';
import type { UserExport } from '../read/behaviour.js';
import type { Declarations } from '../read/declarations.js';
import type { Settings } from '../read/settings.js';
import { resolveBelongsTo } from './belongs-to.js';
import { resolveComputed } from './computed.js';
import { resolveFields } from './fields.js';
import { ResolvedModel, type Graph } from './graph.js';
import { checkReferences, resolveIndexes } from './indexes.js';
import { resolveManaged } from './managed.js';
import { checkMembers } from './members.js';
import { checkModelNames } from './model-names.js';
import { tableFor } from './naming.js';
import { resolveAutoId, resolvePrimary } from './primary.js';
import { ChildAssociations } from './through.js';

/** Checks the declarations and resolves them into one graph. It is whole only if no mistake was added. */
export function resolveGraph(
  settings: Settings,
  declarations: Declarations,
  userExports: readonly UserExport[],
  mistakes: Mistake[],
): Graph {
  const models = declarations.models.map(({ name, file, options: given }) => {
    const report: Report = (path, message) => void mistakes.push({ file, model: name, path, message });
    const options = checkModel(given, report);
    return new ResolvedModel(name, file, options.table ?? tableFor(name), options, report);
  });
  const byName = new Map(models.map((model) => [model.name, model]));
  const exportsByName = groupBy(userExports, ({ name }) => name);

  const soleExport = (name: string): UserExport | undefined => {
    const found = exportsByName.get(name) ?? [];
    const own = found.filter(({ isPassedOn }) => !isPassedOn);
    const all = own.length > 0 ? own : found.slice(0, 1);
    const [first, ...others] = all.filter(({ isDefault }) => !isDefault);
    const complain = ({ file, line }: UserExport, message: string): void =>
      void mistakes.push({ file, line, message });
    if (!first && all[0])
      complain(all[0], `${name} is a default export, which Storm does not look at. Export it by name.`);
    for (const other of others)
      complain(
        other,
        `${name} is exported by ${shown(settings.root, first!.file)}:${first!.line} too. Keep one.`,
      );
    if (first?.extendsNothing)
      complain(
        first,
        `${name} extends nothing. Write: class ${name} extends ${byName.has(name) ? `${name}Base` : 'Collection<…>'}`,
      );
    return first ?? all[0];
  };

  const graph: Graph = {
    models,
    model(name, from, path) {
      if (!byName.has(name) && declarations.complete)
        from.report(path, `no model ${quote(name)}. ${suggest(name, byName.keys())}`);
      return byName.get(name);
    },
    userExport(name, what, from, path) {
      const found = soleExport(name);
      const others = [...exportsByName.keys()].filter((each) => !byName.has(each));
      if (!found)
        from.report(
          path,
          `no ${what} ${quote(name)} in ${shown(settings.root, settings.models)}/. ${others.length > 0 ? suggest(name, others) : 'Export it from a file there.'}`,
        );
      return found;
    },
  };

  for (const model of models) {
    model.subclass = soleExport(model.name);
    resolveFields(graph, model);
    resolveManaged(model);
    resolvePrimary(model);
  }
  if (declarations.complete) reportUnused(userExports, byName, mistakes);
  resolveBelongsTo(graph);
  for (const model of models) {
    resolveAutoId(model);
    resolveIndexes(model);
  }
  new ChildAssociations(graph).resolveAll();
  for (const model of models) {
    checkReferences(model);
    checkMembers(model);
    for (const [name, line] of model.subclass?.properties ?? []) {
      if (!model.fields.some((field) => field.name === name)) continue;
      const message = `${model.name}.${name} is a field, and this property would overwrite its value in every model. Write "declare ${name}", or give the field a default.`;
      mistakes.push({ file: model.subclass!.file, line, message });
    }
  }
  checkModelNames(graph);
  if (mistakes.length === 0) resolveComputed(graph);
  return graph;
}

/** A subclass that no model takes would have its hooks and rules passed over in silence. */
function reportUnused(
  userExports: readonly UserExport[],
  models: ReadonlyMap<string, ResolvedModel>,
  mistakes: Mistake[],
): void {
  for (const { name, base, file, line } of userExports) {
    const model = base?.replace(/Base$/, '');
    if (model === undefined || models.get(model)?.subclass || models.has(model + 'Base')) continue;
    const message = models.has(model)
      ? `${name} extends ${base}, but only a class named ${model} replaces the generated one. Rename it.`
      : `${name} extends ${base}, but there is no model ${model}. Rename the class and its base with the model, or remove it.`;
    mistakes.push({ file, line, message });
  }
}
