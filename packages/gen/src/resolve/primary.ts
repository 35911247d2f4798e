import { quote } from 'storm-orm/internal/generator';
import { impliedField } from './fields.js';
import type { ResolvedField, ResolvedModel } from './graph.js';
import { propertyFor } from './naming.js';

/** The primary key's fields. A belongsTo's name stands for its key, and an undeclared name becomes an integer. */
export function resolvePrimary(model: ResolvedModel): void {
  const { primary = ['id'], fixedId, belongsTo } = model.options;
  if (primary === false) {
    if (fixedId) model.report(['fixedId'], 'with primary: false there is no id to fix. Remove one of them.');
    return;
  }
  const path = ['primary'];
  const implied: ResolvedField[] = [];
  model.primary = primary.flatMap((name) => {
    const parent = model.findField(name) ? undefined : belongsTo.get(name);
    const keys = parent
      ? [
          ...(parent.models ? [`${propertyFor(name)}Type`] : []),
          ...(parent.referencedIn ?? [`${propertyFor(name)}Id`]),
        ]
      : [name];
    return keys.map(
      (key) => model.findField(key) ?? implied[implied.push(impliedField(model, key, path)) - 1]!,
    );
  });
  model.fields.unshift(...model.fields.splice(model.fields.length - implied.length));

  model.primary.forEach((field, n) => {
    const { name, definition } = field;
    if (model.primary.indexOf(field) !== n) model.report(path, `${quote(name)} is given twice. Remove one.`);
    if (definition.nullable)
      model.report([...field.path, 'nullable'], 'a primary key cannot be null. Remove nullable.');
    if (definition.type === 'json')
      model.report(field.path, 'a json field cannot be a primary key. Choose another.');
  });
}

/** Runs once the belongsTo keys are known: a primary key that is a parent's key is not numbered. */
export function resolveAutoId(model: ResolvedModel): void {
  const [field, ...others] = model.primary;
  if (!field || others.length > 0 || model.options.fixedId) return;
  const { type, default: fallback, defaultSql } = field.definition;
  const borrowed = [...model.associations.values()].some(
    ({ definition }) => definition.kind === 'belongsTo' && definition.keys.includes(field.name),
  );
  model.autoId =
    (type === 'integer' || type === 'bigint') &&
    !borrowed &&
    fallback === undefined &&
    defaultSql === undefined;
}
