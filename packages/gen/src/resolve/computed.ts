import { computedTypes } from 'storm-orm/internal/generator';
import type { Graph } from './graph.js';
import { propertyFor } from './naming.js';

/** Infers the types of computed fields. The rest of the graph must be whole, since an expression may go anywhere in it. */
export function resolveComputed({ models }: Graph): void {
  const owners = models.filter((model) => model.options.computed.size > 0);
  if (owners.length === 0) return;
  const infer = computedTypes(models.map((model) => model.definition));
  for (const model of owners) {
    for (const [name, expression] of model.options.computed) {
      const path = ['computed', name];
      const inferred = infer(model.name, name);
      if (propertyFor(name) !== name)
        model.report(path, "a computed field's name is a camelCase word. Rename it.");
      else if ('mistake' in inferred) model.report(path, inferred.mistake);
      else
        model.computed.push({
          name,
          column: name,
          path,
          definition: inferred,
          description: expression,
          implied: false,
        });
    }
  }
}
