import type { Field } from '../fields/field.js';
import type { Table } from '../tables/table.js';
import type { Derivation, DerivedField } from './derived-field.js';
import type { Condition, Join } from './query.js';

// Which fields, and which rows, conditions and derivations read.

/** Each field that a condition reads, as often as it does, in other tables too. */
export function fieldsIn(condition: Condition, found: Field[] = []): Field[] {
  if ('parts' in condition) for (const part of condition.parts) fieldsIn(part, found);
  else if (condition.kind === 'not') fieldsIn(condition.part, found);
  else if (condition.kind === 'exists') fieldsInJoin(condition.join, found);
  else if (condition.kind === 'fields') found.push(condition.field, condition.other);
  else if (condition.kind !== 'sql') found.push(condition.field);
  return found;
}

function fieldsInJoin({ outer, where }: Join, found: Field[] = []): Field[] {
  found.push(...outer);
  return fieldsIn(where, found);
}

/** The fields that a derivation reads. */
export function partsOf(derivation: Derivation): readonly Field[] {
  switch (derivation.kind) {
    case 'value':
    case 'grouped':
      return [];
    case 'call':
      return derivation.operands;
    case 'test':
      return fieldsIn(derivation.condition);
    case 'case':
      return [
        ...derivation.branches.flatMap(({ when, result }) => [...fieldsIn(when), result]),
        derivation.otherwise,
      ];
    case 'outer':
      return [derivation.field];
    case 'joined':
      return fieldsInJoin(derivation.join, [derivation.field]);
    case 'aggregate': {
      const { joins, argument } = derivation.measure;
      return [...joins.flatMap((join) => fieldsInJoin(join)), ...(argument ? [argument] : [])];
    }
  }
}

/** The tables that a condition and these fields join, at any depth. */
export function tablesJoinedBy(condition: Condition, fields: readonly Field[] = []): Table[] {
  const [tables, seen] = [new Set<Table>(), new Set<Field>()];
  const inJoin = ({ table, where }: Join): void => {
    tables.add(table);
    inCondition(where);
  };
  const inCondition = (each: Condition): void => {
    if ('parts' in each) for (const part of each.parts) inCondition(part);
    else if (each.kind === 'not') inCondition(each.part);
    else if (each.kind === 'exists') inJoin(each.join);
    else for (const field of fieldsIn(each)) inField(field);
  };
  const inField = (field: Field): void => {
    const { derivation } = field as Partial<DerivedField>;
    if (!derivation || seen.has(field)) return;
    seen.add(field);
    if (derivation.kind === 'joined') inJoin(derivation.join);
    else if (derivation.kind === 'aggregate') derivation.measure.joins.forEach(inJoin);
    else if (derivation.kind === 'test') inCondition(derivation.condition);
    else if (derivation.kind === 'case') for (const { when } of derivation.branches) inCondition(when);
    partsOf(derivation).forEach(inField);
  };
  inCondition(condition);
  fields.forEach(inField);
  return [...tables];
}

const NO_ROW = -Infinity;

const furthest = <T>(all: readonly T[], reach: (each: T) => number): number =>
  all.reduce((most, each) => Math.max(most, reach(each)), NO_ROW);

function reachOf(field: Field): number {
  return (field as Partial<DerivedField>).reach ?? 0;
}

function reachOfCondition(condition: Condition): number {
  if ('parts' in condition) return furthest(condition.parts, reachOfCondition);
  if (condition.kind === 'not') return reachOfCondition(condition.part);
  if (condition.kind === 'exists') return reachAlong([condition.join], NO_ROW);
  return condition.kind === 'sql' ? 0 : furthest(fieldsIn(condition), reachOf);
}

/** `innermost` is the reach of what is read at the end of the joins. */
function reachAlong(joins: readonly Join[], innermost: number): number {
  return joins.reduceRight(
    (inner, { outer, where }) =>
      Math.max(furthest(outer, reachOf), Math.max(inner, reachOfCondition(where)) - 1),
    innermost,
  );
}

/** See `DerivedField.reach`. */
export function reachOfDerivation(derivation: Derivation): number {
  switch (derivation.kind) {
    case 'grouped':
      return 0;
    case 'test':
      return reachOfCondition(derivation.condition);
    case 'case': {
      const branches = furthest(derivation.branches, ({ when, result }) =>
        Math.max(reachOfCondition(when), reachOf(result)),
      );
      return Math.max(branches, reachOf(derivation.otherwise));
    }
    case 'outer':
      return reachOf(derivation.field) < 0 ? NO_ROW : derivation.levels + reachOf(derivation.field);
    case 'joined':
      return reachAlong([derivation.join], reachOf(derivation.field));
    case 'aggregate': {
      const { joins, argument } = derivation.measure;
      return reachAlong(joins, argument ? reachOf(argument) : NO_ROW);
    }
    default:
      return furthest(partsOf(derivation), reachOf);
  }
}
