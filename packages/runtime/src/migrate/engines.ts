import type { DialectName } from '../dialects/dialect.js';
import type { Engine } from './engine.js';
import type { Link } from './link.js';
import { mysqlEngine } from './mysql/engine.js';
import { postgresEngine } from './postgres/engine.js';
import { sqliteEngine } from './sqlite/engine.js';

const ENGINES: Readonly<Record<DialectName, Engine>> = {
  sqlite: sqliteEngine,
  postgres: postgresEngine,
  mysql: mysqlEngine,
};

export function engineOf({ dialect }: Link): Engine {
  return ENGINES[dialect.name];
}
