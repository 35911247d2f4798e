import { capitalized } from 'storm-orm/internal/generator';
import { sameList, type CatalogForeignKey } from 'storm-orm/internal/commands';
import type { ResolvedModel } from '../resolve/graph.js';
import { camelCase, pluralOf, propertyFor, singularOf, wordsOf } from '../resolve/naming.js';
import type { Draft, DraftField } from './draft.js';

/** A table that a key may point at: one that is being pulled, or one that has a model already. */
interface Parent {
  readonly name: string;
  readonly draft?: Draft;
  readonly primary: readonly string[];
  readonly uniqueKeys: readonly (readonly string[])[];
  field(column: string): { readonly name: string; readonly type: unknown } | undefined;
}

interface Way {
  readonly child: Draft;
  readonly parent: Parent;
  readonly key: CatalogForeignKey;
  readonly role: string;
  /** The parent's name for these children. */
  children?: string;
}

const KEY_WORDS = ['id', 'key', 'fk', 'ref', 'code', 'no', 'uuid'];
const DEPENDENTS: Readonly<Record<string, string>> = { cascade: 'delete', 'set null': 'nullify' };

function uniqueKeysOf({ table }: Draft): (readonly string[])[] {
  return [
    table.primary,
    ...table.indexes.filter(({ unique, plain }) => unique && plain).map(({ columns }) => columns),
  ];
}

function isAmong(columns: readonly string[], keys: readonly (readonly string[])[]): boolean {
  return keys.some((key) => sameList(key.toSorted(), columns.toSorted()));
}

function parentsFrom(drafts: readonly Draft[], existing: readonly ResolvedModel[]): Map<string, Parent> {
  const pulled = drafts.map((draft): [string, Parent] => [
    draft.table.name,
    {
      name: draft.name,
      draft,
      primary: draft.table.primary,
      uniqueKeys: uniqueKeysOf(draft),
      field: (column) =>
        draft.field(column) && {
          name: draft.field(column)!.name,
          type: draft.field(column)!.options['type'],
        },
    },
  ]);
  const declared = existing.map((model): [string, Parent] => {
    const primary = model.primary.map(({ column }) => column);
    const field = (column: string): ReturnType<Parent['field']> =>
      model.fields
        .filter((each) => each.column === column)
        .map(({ name, definition }) => ({ name, type: definition.type }))[0];
    return [model.table, { name: model.name, primary, uniqueKeys: [primary], field }];
  });
  return new Map([...declared, ...pulled]);
}

/** Turns foreign keys into belongsTo, hasOne, hasMany, and through over pure link tables. */
export function pullAssociations(drafts: readonly Draft[], existing: readonly ResolvedModel[]): void {
  const parents = parentsFrom(drafts, existing);
  widenIntegerKeys(drafts, parents);
  const ways = drafts.flatMap((child) => {
    const keys = new Map(
      child.table.foreignKeys.map((key) => [JSON.stringify([key.columns, key.parent]), key]),
    );
    return [...keys.values()].flatMap((key) => addBelongsTo(child, key, parents.get(key.parent)) ?? []);
  });
  for (const way of ways) addChildren(way, ways);
  for (const link of drafts) {
    const own = ways.filter(({ child }) => child === link);
    if (isPureLink(link, own)) for (const [from, to] of [own, own.toReversed()]) addThrough(from!, to!);
  }
}

/** A key and what it points at need one TypeScript type, so where one is a bigint, both are. */
function widenIntegerKeys(drafts: readonly Draft[], parents: ReadonlyMap<string, Parent>): void {
  const pairs = drafts.flatMap((child) =>
    child.table.foreignKeys.flatMap(({ columns, parent, references }) =>
      columns.map((column, n) => [child.field(column), parents.get(parent)?.draft?.field(references[n]!)]),
    ),
  );
  const mixed = (pair: (DraftField | undefined)[]): boolean =>
    sameList(pair.map((field) => String(field?.options['type'])).sort(), ['bigint', 'integer']);
  for (let pair = pairs.find(mixed); pair; pair = pairs.find(mixed)) {
    for (const { options } of pair as DraftField[]) options['type'] = 'bigint';
  }
}

/** The database may hold 'FR ' or 'fr' to be the key 'FR', where one side's type or collation does not. */
function isSpeltAlike(child: Draft, parent: Parent, { columns, references }: CatalogForeignKey): boolean {
  const spelling = ({ table }: Draft, name: string): string => {
    const column = table.columns.find((each) => each.name.toLowerCase() === name.toLowerCase());
    return JSON.stringify([/^character\(/.test(column?.sqlType ?? ''), column?.collation]);
  };
  const { draft } = parent;
  return !draft || columns.every((column, n) => spelling(child, column) === spelling(draft, references[n]!));
}

function addBelongsTo(child: Draft, key: CatalogForeignKey, parent: Parent | undefined): Way | undefined {
  const { columns, references } = key;
  const skip = (why: string): undefined =>
    void child.warnings.push(
      `the foreign key from (${columns.join(', ')}) to ${key.parent} is no association: ${why}`,
    );
  if (!parent) return skip('that table has no model');
  const fields = columns.map(
    (column) =>
      child.field(column) ??
      child.fields.find((field) => field.column.toLowerCase() === column.toLowerCase())!,
  );
  if (!isSpeltAlike(child, parent, key))
    child.warnings.push(
      `(${columns.join(', ')}) differs from its key in ${key.parent} in padding or collation, so associations miss the rows that spell it otherwise`,
    );
  const targets = references.map((column) => parent.field(column));
  const kind = (type: unknown): unknown => (type === 'text' || type === 'enum' ? 'string' : type);
  if (targets.includes(undefined) || !isAmong(references, parent.uniqueKeys))
    return skip('it points at no unique key');
  if (
    fields.some(
      (field, n) =>
        kind(field.options['type']) !== kind(targets[n]!.type) || field.options['type'] === 'json',
    )
  )
    return skip('its type is not that of the key it points at');

  const role = child.claimAssociation(false, ...roleNames(fields, references, parent.name));
  const keys = fields.map(({ name }) => name);
  const one = <T>(list: readonly T[]): unknown => (list.length === 1 ? list[0] : list);
  child.belongsTo[role] = {
    model: parent.name,
    ...(!sameList(keys, [`${role}Id`]) && { referencedIn: one(keys) }),
    ...(!sameList(references, parent.primary) && { references: one(targets.map((target) => target!.name)) }),
  };
  // A belongsTo has an index on its key unless it is told not to.
  const startsWithKey = (names: readonly string[]): boolean =>
    sameList(names.slice(0, columns.length), columns);
  const indexed = [
    child.table.primary,
    ...child.table.indexes.filter(({ plain }) => plain).map((index) => index.columns),
  ].some(startsWithKey);
  const { options } = fields[0]!;
  if (!indexed && !child.readOnly) {
    if (options['index']) child.indexes.push([keys[0]]);
    options['index'] = false;
  } else if (
    options['index'] &&
    keys.length === 1 &&
    !child.readOnly &&
    child.table.indexes.filter((index) => startsWithKey(index.columns)).length === 1 &&
    !startsWithKey(child.table.primary)
  ) {
    delete options['index'];
  }
  if (/cascade|set/.test(key.onUpdate) || key.onDelete === 'set default')
    child.table.extras.push(`actions on the key (${columns.join(', ')})`);
  return { child, parent, key, role };
}

/** From the columns: `original_language_id` gives originalLanguage, and `ship_region, ship_code` gives ship. */
function roleNames(fields: readonly DraftField[], references: readonly string[], parent: string): string[] {
  const stems = fields.map(({ name }, n) => {
    const [words, referenced] = [wordsOf(name), wordsOf(references[n]!)];
    if (fields.length > 1 && sameList(words.slice(-referenced.length), referenced))
      return words.slice(0, -referenced.length);
    return KEY_WORDS.includes(words.at(-1)!)
      ? words.slice(0, -1)
      : words.filter((word, place) => place > 0 || !['id', 'fk'].includes(word));
  });
  const stem = camelCase((stems.findLast((words) => words.length > 0) ?? []).join('_'));
  return [stem, stem ? stem + parent : camelCase(parent), `${stem || camelCase(parent)}Parent`].map(
    propertyFor,
  );
}

function addChildren(way: Way, ways: readonly Way[]): void {
  const { child, parent, key, role } = way;
  if (!parent.draft) return;
  const single = isAmong(key.columns, uniqueKeysOf(child));
  const siblings = ways.filter((other) => other.child === child && other.parent === parent).length;
  const noun = single ? camelCase(child.name) : pluralOf(camelCase(child.name));
  const qualified = role + capitalized(noun);
  const plain = role === camelCase(parent.name) || (siblings === 1 && child !== parent.draft);
  const name = parent.draft.claimAssociation(!single, ...(plain ? [noun] : []), qualified);
  const nullable = key.columns.every((column) => child.field(column)?.options['nullable']);
  const dependents =
    child.readOnly || (key.onDelete === 'set null' && !nullable) ? undefined : DEPENDENTS[key.onDelete];
  (single ? parent.draft.hasOne : parent.draft.hasMany)[name] = {
    model: child.name,
    ...(siblings > 1 && { role }),
    ...(dependents && { dependents }),
  };
  if (!single) way.children = name;
}

/** Two keys, and beside them nothing but an automatic id, or the times that the database keeps. */
function isPureLink({ table, fields }: Draft, ways: readonly Way[]): boolean {
  const keyed = ways.flatMap(({ key }) => key.columns);
  const incidental = ({ column, options }: DraftField): boolean =>
    table.columns.some(({ name, auto }) => name === column && auto) ||
    (options['type'] === 'datetime' &&
      (options['defaultTo'] !== undefined || /update|modified|created/i.test(column)));
  return (
    ways.length === 2 &&
    ways.every(({ children }) => children) &&
    fields.every((field) => keyed.includes(field.column) || incidental(field))
  );
}

function addThrough(from: Way, to: Way): void {
  const owner = from.parent.draft!;
  const name = owner.claimAssociation(true, pluralOf(to.role), `linked${capitalized(pluralOf(to.role))}`);
  owner.hasMany[name] = { through: from.children, ...(singularOf(name) !== to.role && { source: to.role }) };
}
