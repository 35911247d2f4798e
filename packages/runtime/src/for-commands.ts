// For the generator's commands that work on a database. Nothing here is for applications, and any release may change it.

export { open, openToRead } from './database/connect.js';
export { defaultOf } from './migrate/defaults.js';
export { driftOf, type Drift } from './migrate/drift.js';
export type { CatalogColumn, CatalogForeignKey, CatalogTable, Reading } from './migrate/engine.js';
export { engineOf } from './migrate/engines.js';
export { checkFormat, readMigrations, type MigrationFile } from './migrate/files.js';
export { LEDGER_TABLE, LOCK_TABLE } from './migrate/ledger.js';
export { Link } from './migrate/link.js';
export { Migrator } from './migrate/migrator.js';
export { isConvertible, narrowing } from './migrate/narrowing.js';
export { pendingSql } from './migrate/rehearsal.js';
export { replay } from './migrate/replay.js';
export {
  describeStep,
  fieldOf,
  FORMAT,
  sameList,
  shapeOfTable,
  type Column,
  type ForeignKeyShape,
  type IndexShape,
  type SchemaStep,
  type Shape,
  type Step,
  type TableShape,
} from './migrate/shape.js';
export { columnType } from './persistence/sql/table-sql.js';
export { constraintName } from './tables/constraint-name.js';
export { parseUrl } from './urls/parse-url.js';
