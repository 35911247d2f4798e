export { defineConfig, type Config } from './declarations/define-config.js';
export {
  defineModel,
  type BelongsToOptions,
  type FieldOptions,
  type HasManyOptions,
  type HasOneOptions,
  type IndexOptions,
  type ModelDeclaration,
  type ModelOptions,
} from './declarations/define-model.js';
