import { createQueryId, type CompiledQuery } from 'kysely';
import type { Dialect, Sql } from './dialect.js';

export function compile(dialect: Dialect, text: Sql): CompiledQuery {
  return dialect.kysely.compiler().compileQuery(text.toOperationNode(), createQueryId());
}
