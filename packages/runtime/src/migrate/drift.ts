import { columnDefault, columnType } from '../persistence/sql/table-sql.js';
import { defaultOf } from './defaults.js';
import type { CatalogColumn, CatalogTable } from './engine.js';
import { engineOf } from './engines.js';
import type { Link } from './link.js';
import { fieldOf, sameList, type Column, type Shape, type TableShape } from './shape.js';

/** One way in which the database is not as described. */
export interface Drift {
  readonly table: string;
  readonly message: string;
  /** The database has more than is described, which harms no query. */
  readonly extra?: boolean;
}

/**
 * Tables, views, indexes and triggers that the shape does not mention are no drift, and neither are names of
 * constraints. Of the `readOnly` tables, only the presence of their columns is checked.
 */
export async function driftOf(link: Link, shape: Shape, readOnly: Shape = new Map()): Promise<Drift[]> {
  const catalog = await engineOf(link).catalog(link);
  const { caseless } = engineOf(link).traits;
  const fold = (name: string): string => (caseless === 'none' ? name : name.toLowerCase());
  return [...shape, ...readOnly].flatMap(([table, expected], n): Drift[] => {
    const actual =
      catalog.find(({ name }) => name === table) ??
      catalog.find(({ name }) => caseless === 'all' && fold(name) === fold(table));
    if (!actual) return [{ table, message: `${table}: the table is missing` }];
    const managed = n < shape.size;
    const columns = new Map(actual.columns.map((column) => [fold(column.name), column]));
    const messages = Object.entries(expected.columns).flatMap(([name, column]) => {
      const present = columns.get(fold(name));
      columns.delete(fold(name));
      const differences = !present
        ? ['the column is missing']
        : managed
          ? columnDrift(link, table, name, column, present, expected)
          : [];
      return differences.map((difference) => `${table}.${name}: ${difference}`);
    });
    if (!managed) return messages.map((message) => ({ table, message }));
    return [
      ...[
        ...messages,
        ...keyDrift(expected, actual, fold).map((difference) => `${table}: ${difference}`),
      ].map((message) => ({ table, message })),
      ...[...columns.values()].map(({ name }) => ({
        table,
        message: `${table}.${name}: the column is not in the schema`,
        extra: true,
      })),
    ];
  });
}

function columnDrift(
  link: Link,
  table: string,
  name: string,
  column: Column,
  actual: CatalogColumn,
  { primary, autoId }: TableShape,
): string[] {
  const [engine, field] = [engineOf(link), fieldOf(table, name, column)];
  const type = columnType(link.dialect, field);
  const differences: string[] = [];
  if (!engine.sameType(type, actual)) differences.push(`its type is ${actual.sqlType}, not ${type}`);
  const lacking = actual.values && column.values?.filter((value) => !actual.values!.includes(value));
  if (lacking?.length) differences.push(`its type lacks the value ${lacking.join(', ')}`);
  if (field.nullable !== actual.nullable && !field.generated)
    differences.push(`it is ${actual.nullable ? '' : 'not '}nullable`);
  if (autoId && primary[0] === name)
    return actual.auto ? differences : [...differences, 'the database does not number it'];

  const found = defaultOf(engine, actual, field);
  const wanted = columnDefault(link.dialect, field);
  // Engines reword expressions, and MySQL's catalogue shows some characters as question marks.
  const comparable =
    found.default !== undefined &&
    field.storedDefault !== undefined &&
    !(engine.traits.garblesDefaults && actual.default!.includes('?'));
  const same = comparable
    ? field.matches(field.parse(found.default), field.storedDefault)
    : (wanted === undefined) === (Object.keys(found).length === 0) || (actual.auto && wanted === undefined);
  if (!same) differences.push(`its default is ${actual.default ?? 'none'}, not ${wanted ?? 'none'}`);
  return differences;
}

function keyDrift(expected: TableShape, actual: CatalogTable, fold: (name: string) => string): string[] {
  const same = (a: readonly string[], b: readonly string[]): boolean => sameList(a.map(fold), b.map(fold));
  const list = (names: readonly string[]): string => `(${names.join(', ')})`;
  const indexes = [{ columns: actual.primary, unique: true }, ...actual.indexes.filter(({ plain }) => plain)];
  // A lookup is served by any index that starts with its columns.
  const hasIndex = ({ columns, unique }: TableShape['indexes'][number]): boolean =>
    indexes.some((index) =>
      unique
        ? index.unique && same(index.columns, columns)
        : same(index.columns.slice(0, columns.length), columns),
    );
  const hasKey = ({ columns, parent, references }: TableShape['foreignKeys'][number]): boolean =>
    actual.foreignKeys.some(
      (key) =>
        same(key.columns, columns) && fold(key.parent) === fold(parent) && same(key.references, references),
    );
  return [
    ...(same(expected.primary, actual.primary)
      ? []
      : [`its primary key is ${list(actual.primary)}, not ${list(expected.primary)}`]),
    ...expected.indexes
      .filter((index) => !hasIndex(index))
      .map(({ columns, unique }) => `the ${unique ? 'unique ' : ''}index on ${list(columns)} is missing`),
    ...expected.foreignKeys
      .filter((key) => !hasKey(key))
      .map(({ columns, parent }) => `the foreign key from ${list(columns)} to ${parent} is missing`),
  ];
}
