// For generated code alone. Code that an earlier release generated imports it too, so nothing here is ever taken away.

export type { ColumnType, Generated } from 'kysely';
export type { input } from 'zod';
export type { Json } from './fields/field-type.js';
export { Loader } from './loader/loader.js';
export { modelClass, type ModelClass } from './loader/model-class.js';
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
export { Model } from './model/model.js';
export { toBytes, toDate, toJson } from './model/revivers.js';
export type { CountCriteria, GetterCriteria, GetterResult } from './model/include-types.js';
export type { Optional, ToMany, ToOne, Writable } from './model/types.js';
export type { ModelDefinition } from './tables/definition.js';
export type { Row } from './tables/table.js';
