export { migrate, migrationStatus, type MigrateOptions } from './migrate/api.js';
export { MigrationError } from './migrate/failure.js';
export type { MigrationStatus } from './migrate/migrator.js';
export { defineMigration, type Column, type DataStep, type Migration, type Step } from './migrate/shape.js';
