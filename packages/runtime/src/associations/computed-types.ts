import { QueryError } from '../errors/errors.js';
import type { FieldDefinition } from '../fields/field-type.js';
import { DerivedField } from '../query/derived-field.js';
import { ModelType, TYPE, type EntityClass } from '../records/model-type.js';
import type { ModelDefinition } from '../tables/definition.js';
import { associationsOf } from './registry.js';

/** The type of a field that holds such values, or what is wrong with the expression. */
export type Inferred = Pick<FieldDefinition, 'type' | 'nullable' | 'values'> | { readonly mistake: string };

/** For the generator, which has the models' definitions and no classes. It returns what infers a computed field's type. */
export function computedTypes(
  definitions: readonly ModelDefinition[],
): (model: string, name: string) => Inferred {
  const set: Record<string, EntityClass> = {};
  for (const definition of definitions)
    set[definition.name] = {
      [TYPE]: new ModelType(
        definition,
        () => {},
        () => set,
      ),
    } as EntityClass;
  return (model, name) => {
    try {
      const field = associationsOf((set[model] as EntityClass)[TYPE]).findComputed(name);
      if (!(field instanceof DerivedField))
        return { mistake: `it is just the field ${field?.name}. Use that.` };
      const { type, values } = field.definition;
      const { readsAs } = field.valueType;
      const read = readsAs === 'number' ? 'float' : readsAs === 'bigint' ? 'bigint' : type;
      return { type: read, nullable: field.nullable, ...(values && { values }) };
    } catch (error) {
      if (!(error instanceof QueryError)) throw error;
      return { mistake: error.message.replace(`${model}: in ${name}, `, '') };
    }
  };
}
