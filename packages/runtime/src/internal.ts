// For generated code and Storm's other packages. Nothing here is for applications.

export type { ColumnType, Generated } from 'kysely';
export type { input } from 'zod';
export { dialects } from './dialects/index.js';
export { observe } from './database/observe.js';
export { checkOptions, isPlainObject } from './errors/options.js';
export { messageOf } from './errors/errors.js';
export { kindOf, quote, suggest } from './errors/wording.js';
export { Field } from './fields/field.js';
export { Problem, type FieldDefinition, type FieldTypeName, type Json } from './fields/field-type.js';
export { fieldTypes } from './fields/index.js';
export { STORED_AS } from './fields/instant-formats.js';
export { groupBy } from './language/group-by.js';
export { Collection } from './model/collection.js';
export type {
  AssociationTest,
  BigintTest,
  DateTest,
  DecimalTest,
  JsonTest,
  NumberTest,
  Test,
  TextTest,
} from './model/criteria-types.js';
export { Loader } from './loader/loader.js';
export { Model } from './model/model.js';
export { GENERATED_FORMAT, modelClass, type ModelClass } from './loader/model-class.js';
export { toBytes, toDate, toJson } from './model/revivers.js';
export type { Optional, ToMany, ToOne, Writable } from './model/types.js';
export { sortsIn } from './query/order.js';
export type {
  AssociationDefinition,
  BelongsToDefinition,
  IndexDefinition,
  ModelDefinition,
  Selection,
} from './tables/definition.js';
export { associationMethods, capitalized, fieldMethods } from './tables/method-names.js';
export { Table, type Row } from './tables/table.js';
export { DEFAULT_MAX_LENGTH } from './fields/text.js';
