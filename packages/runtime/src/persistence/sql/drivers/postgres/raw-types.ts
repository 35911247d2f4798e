import type Pg from 'pg';
import { narrowed } from '../whole-numbers.js';

const [INT8, DATE, TIMESTAMP, TIMESTAMPTZ] = [20, 1082, 1114, 1184];

type Parser = (text: string) => unknown;

const asText = (text: string): string => text;

export const TEXT_TYPES = { getTypeParser: () => asText } as Pg.CustomTypesConfig;

/** pg's own parsers, but for those that would return digits as text or read a value in the process's zone. */
export function rawTypes(pg: typeof Pg): Pg.CustomTypesConfig {
  const usual = (oid: number): Parser => pg.types.getTypeParser(oid) as Parser;
  // pg reads an instant in any DateStyle but ISO as null.
  const own = new Map<number, Parser>([
    [INT8, narrowed],
    [DATE, asText],
    [TIMESTAMP, (text) => usual(TIMESTAMPTZ)(text.replace(/^(\S+ \S+)/, '$1+00')) ?? text],
    [TIMESTAMPTZ, (text) => usual(TIMESTAMPTZ)(text) ?? text],
  ]);
  return { getTypeParser: (oid: number): unknown => own.get(oid) ?? usual(oid) };
}
