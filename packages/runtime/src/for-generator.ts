// For storm-gen, which needs this very version. Nothing here is for applications, and any release may change it.

export { computedTypes } from './associations/computed-types.js';
export { dialects } from './dialects/index.js';
export { LONGEST_VARCHAR } from './dialects/mysql.js';
export { messageOf } from './errors/errors.js';
export { isPlainObject } from './errors/options.js';
export { kindOf, quote, suggest } from './errors/wording.js';
export { Field } from './fields/field.js';
export { Problem, type FieldDefinition, type FieldTypeName, type Json } from './fields/field-type.js';
export { fieldTypes } from './fields/index.js';
export { STORED_AS } from './fields/instant-formats.js';
export { bareType, isGenerated, sizesOf } from './fields/sql-type.js';
export { DEFAULT_MAX_LENGTH } from './fields/text.js';
export { defined } from './language/defined.js';
export { groupBy } from './language/group-by.js';
export { GENERATED_FORMAT } from './loader/model-class.js';
export { Model } from './model/model.js';
export { sortsIn } from './query/order.js';
export type {
  AssociationDefinition,
  BelongsToDefinition,
  IndexDefinition,
  ModelDefinition,
  Selection,
} from './tables/definition.js';
export {
  associationMethods,
  capitalized,
  computedGetter,
  countedAssociations,
  fieldMethods,
} from './tables/method-names.js';
export { Table } from './tables/table.js';
