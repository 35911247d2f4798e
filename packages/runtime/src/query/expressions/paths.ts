import { QueryError } from '../../errors/errors.js';
import { quote, suggest } from '../../errors/wording.js';
import { Field } from '../../fields/field.js';
import { countedAssociations } from '../../tables/method-names.js';
import { allOf, compare, TRUE } from '../conditions.js';
import { fieldsIn } from '../dependencies.js';
import { derive, named, orNull, typeOf } from '../derived-field.js';
import { count, countDistinct, type Measurer } from '../functions/aggregates.js';
import { chosen } from '../functions/choices.js';
import { mistake } from '../functions/definition.js';
import { BOOLEAN } from '../functions/value-types.js';
import { LIMITS } from '../limits.js';
import type { Condition, Join } from '../query.js';
import { withShape, type Relation, type Subject, type Way } from '../subject.js';
import { live } from '../visibility.js';
import type { Name } from './parser.js';

/** A condition as a value: true, false or NULL. */
export function truthOf(condition: Condition): Field {
  return derive('the condition', orNull(BOOLEAN, mayBeUnknown(condition)), { kind: 'test', condition });
}

function mayBeUnknown(condition: Condition): boolean {
  if ('parts' in condition) return condition.parts.some(mayBeUnknown);
  if (condition.kind === 'not') return mayBeUnknown(condition.part);
  if (condition.kind === 'exists' || condition.kind === 'null') return false;
  if (condition.kind === 'sql' || (condition.kind === 'compare' && condition.value === null)) return true;
  return fieldsIn(condition).some(({ nullable }) => nullable);
}

/** The field, as seen from this many joins further in. */
export function outerField(field: Field, levels: number): Field {
  return levels === 0 ? field : derive(field.name, typeOf(field), { kind: 'outer', levels, field });
}

/** The joins of a way, for an owner that is `levels` joins further out than the row that they start from. */
export function joinsFrom({ joins: [first, ...others], ownerWhere }: Way, levels = 0): [Join, ...Join[]] {
  const owner = ownerWhere === TRUE ? TRUE : compare(outerField(truthOf(ownerWhere), levels + 1), '=', true);
  const outer = first.outer.map((field) => outerField(field, levels));
  return [{ ...first, outer, where: allOf([first.where, owner]) }, ...others];
}

/** As `joinsFrom`, but each row is reached once. For that, the join is to the last table, and looks back from there. */
export function distinctJoinsFrom(way: Way, levels: number): Join[] {
  const { joins } = way;
  if (!way.unique || joins.length === 1) return joinsFrom(way, levels);
  const [first] = joins;
  const away = levels + joins.length;
  const owned = first.fields.map((field, n): Condition => ({
    kind: 'fields',
    field,
    op: '=',
    other: outerField(first.outer[n] as Field, away),
  }));
  if (way.ownerWhere !== TRUE) owned.push(compare(outerField(truthOf(way.ownerWhere), away), '=', true));
  let [before, where] = [first, allOf([first.where, ...owned])];
  for (const join of joins.slice(1)) {
    const back = { table: before.table, fields: join.outer, outer: join.fields, where };
    [before, where] = [join, allOf([join.where, { kind: 'exists', join: back }])];
  }
  return [{ table: before.table, fields: [], outer: [], where }];
}

/** Aggregates, for each row, the rows that these joins reach from it. */
export function measurerAlong(joins: readonly Join[]): Measurer {
  return (aggregate, type, argument) =>
    derive(`${aggregate.name}(…)`, type, { kind: 'aggregate', measure: { aggregate, joins, argument } });
}

/** How many models an association shows. */
export function countAlong(way: Way): Field {
  const [key, ...more] = way.target.table.primary;
  const all =
    way.unique && key && more.length === 0
      ? countDistinct.resolve(key, measurerAlong(joinsFrom(way)))
      : count.resolve(undefined, measurerAlong(distinctJoinsFrom(way, 0)));
  if (way.limit === undefined) return all;
  return chosen([compare(all, '>', way.limit)], [{ kind: 'value', value: way.limit }, all]);
}

/** A field of the one model that a way leads to. */
export function fieldAlong(way: Way, field: Field): Field {
  const [join] = joinsFrom(way);
  return derive(field.name, orNull(typeOf(field)), { kind: 'joined', join, order: way.order, field });
}

/** An association, or `all`, which leads to every row of the model itself unless the model has a member of that name. */
export function findRelation(subject: Subject, name: string): Pick<Relation, 'many' | 'follow'> | undefined {
  const { table } = subject;
  const association = subject.findAssociation(name);
  if (association || name !== 'all' || table.findField(name) || table.hasComputed(name)) return association;
  const way: Way = {
    target: withShape(subject, {}),
    ownerWhere: TRUE,
    joins: [{ table, fields: [], outer: [], where: live(table) }],
    order: [],
    limit: undefined,
    unique: false,
  };
  return { many: true, follow: () => way };
}

/** A key of the shape, a field, a computed field, or the `numberOf…` of an association. */
export function findField(subject: Subject, text: string, anyCase = false): Field | undefined {
  const { table } = subject;
  const field = subject.keys?.get(text) ?? table.findField(text) ?? subject.findComputed(text);
  if (field) return field;
  const counted = countedAssociations(table.definition).get(text);
  const way = counted === undefined ? undefined : subject.findAssociation(counted)?.follow();
  if (way) return named(countAlong(way), table.model, text);
  const lower = text.toLowerCase();
  return anyCase ? table.fields.find(({ column }) => column.toLowerCase() === lower) : undefined;
}

/** Whether `findField` would find it, without the work of compiling it. */
export function hasField({ table, keys }: Subject, { text, quoted }: Name): boolean {
  const { definition, fields } = table;
  if (keys?.has(text) || table.findField(text) || countedAssociations(definition).has(text)) return true;
  if (table.hasComputed(text)) return true;
  return !quoted && fields.some(({ column }) => column.toLowerCase() === text.toLowerCase());
}

/** With `visibleOnly`, no hidden field is suggested. */
export function noSuchField({ table, keys }: Subject, text: string, visibleOnly = false): never {
  const { model, definition } = table;
  const associations = Object.keys(definition.associations ?? {});
  const names = [
    ...(keys?.keys() ?? []),
    ...table.fields.filter((field) => !(visibleOnly && field.definition.hidden)).map(({ name }) => name),
    ...associations,
    ...Object.keys(definition.computed ?? {}),
    ...countedAssociations(definition).keys(),
  ];
  const cure = associations.includes(text)
    ? 'That is an association: name one of its fields.'
    : suggest(text, names);
  throw new QueryError(`${model} has no field ${quote(text)}. ${cure}`, { model, field: text });
}

export interface PathOptions {
  /** The path may come from a request, so beyond an association it finds no hidden field. */
  readonly guarded?: boolean;
  /** Runs a check of one name, so that a mistake can be given its position. */
  readonly placing?: <T>(name: Name, check: () => T) => T;
}

/** The field at the end of a path of to-one associations. */
export function fieldAt(subject: Subject, path: readonly Name[], options: PathOptions = {}): Field {
  const { guarded = false, placing = (_, check) => check() } = options;
  const text = path.map((name) => name.text).join('.');
  const key = subject.keys?.get(text);
  if (key) return key;
  if (path.length > LIMITS.path + 1) mistake(`a path is over the limit of ${LIMITS.path} associations.`);
  const ways: Way[] = [];
  let owner = subject;
  for (const name of path.slice(0, -1)) {
    const way = placing(name, () => toOne(owner, name.text, text));
    ways.push(way);
    owner = way.target;
  }
  const last = path.at(-1) as Name;
  const visibleOnly = guarded && ways.length > 0;
  const field = placing(last, () => {
    const found = findField(owner, last.text, !last.quoted);
    const isHidden = visibleOnly && found?.definition.hidden === true && found.index >= 0;
    return found && !isHidden ? found : noSuchField(owner, last.text, visibleOnly);
  });
  if (ways.length === 0) return field;
  return named(
    ways.reduceRight((inner, way) => fieldAlong(way, inner), field),
    subject.table.model,
    text,
  );
}

function toOne(owner: Subject, name: string, path: string): Way {
  const association = findRelation(owner, name);
  const { model, definition } = owner.table;
  if (!association)
    mistake(
      `${model} has no association ${quote(name)}. ${suggest(name, Object.keys(definition.associations ?? {}))}`,
    );
  if (association.many)
    mistake(
      `${model}.${name} has many rows, so ${quote(path)} has no one value. Use an aggregate, such as max(${path}), or exists(${name} where …).`,
    );
  return association.follow();
}
