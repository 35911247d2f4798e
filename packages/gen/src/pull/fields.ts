import { DEFAULT_MAX_LENGTH } from 'storm-orm/internal/generator';
import {
  columnType,
  defaultOf,
  engineOf,
  fieldOf,
  sameList,
  type CatalogColumn,
  type Column,
  type Link,
  type Reading,
} from 'storm-orm/internal/commands';
import { camelCase, columnFor, propertyFor, snakeCase } from '../resolve/naming.js';
import type { Draft, Options } from './draft.js';

/** Gives the draft a field for each column, and its indexes. */
export async function pullFields(link: Link, draft: Draft): Promise<void> {
  const { table } = draft;
  for (const column of table.columns) {
    const reading = await engineOf(link).reading(link, table, column);
    if (reading.warning) draft.warnings.push(`${column.name}: ${reading.warning}`);
    const name = nameFor(draft, column.name);
    const twin = table.columns.some(
      (other) => other !== column && other.name.toLowerCase() === column.name.toLowerCase(),
    );
    // A key that is not camelCase, such as _1stKey, would itself be taken for the column.
    const named = columnFor(name) !== column.name || twin ? { column: column.name } : {};
    const options = optionsFor(link, draft, column, reading);
    draft.fields.push({
      name,
      column: column.name,
      options: { type: options['type'], ...named, ...options },
    });
  }
  pullIndexes(link, draft);
}

function nameFor(draft: Draft, column: string): string {
  const base = propertyFor(camelCase(column)) || 'column';
  const key = draft.table.foreignKeys.find(({ columns }) => sameList(columns, [column]));
  // The association will want the bare name of a key such as ReportsTo.
  const bare =
    key &&
    !/(?:^|_)(?:id|key|fk|ref|code|no)$|^(?:id|fk)_/.test(snakeCase(base)) &&
    snakeCase(column) !== snakeCase(key.references[0]!);
  const misleading =
    base === 'id' && !sameList(draft.table.primary, [column]) && draft.table.primary.length === 1;
  return draft.claimField(...(bare ? [`${base}Id`] : misleading ? [] : [base]), `${base}Value`);
}

function optionsFor(
  link: Link,
  { table, readOnly }: Draft,
  column: CatalogColumn,
  { field: { sqlType, ...read } }: Reading,
): Options {
  const engine = engineOf(link);
  const keyed = table.primary.includes(column.name);
  // A primary key cannot be json, but its text identifies a row as well.
  const plain = keyed && read.type === 'json' ? { type: 'text' as const } : read;
  const ours = columnType(link.dialect, fieldOf(table.name, column.name, plain));
  const special =
    sqlType !== undefined &&
    (/collate/.test(sqlType) || (engine.traits.looselyTyped && !table.view) || plain.type === 'enum');
  const open = plain.type === 'decimal' && plain.precision === undefined;
  // A bigint's own type is that of an integer field too, and MySQL's sizes of text differ only in their limits.
  const needed =
    sqlType !== undefined && (special || open || (!table.view && !engine.sameType(ours, column)));
  const declared = column.generated
    ? `${sqlType ?? column.sqlType} ${column.generated}`
    : needed
      ? sqlType
      : undefined;
  const definition = {
    ...plain,
    ...(column.nullable && { nullable: true }),
    ...(declared && { sqlType: declared }),
  } as Column;
  const automatic = column.auto && sameList(table.primary, [column.name]);
  const fallback =
    automatic || column.generated || table.view
      ? {}
      : defaultOf(engine, column, fieldOf(table.name, column.name, definition));
  // MySQL numbers a column that is only part of the key, too, when it is left out.
  const numbered = column.auto && !automatic && column.default === undefined;
  const { maxLength, sqlType: kept, ...rest } = definition;
  return {
    ...rest,
    ...(maxLength !== undefined &&
      !(maxLength === DEFAULT_MAX_LENGTH && rest.type === 'string') &&
      !/char/.test(kept ?? '') && { maxLength }),
    ...fallback,
    ...((column.generated || (numbered && !keyed)) && !readOnly && { readOnly: true }),
    ...(kept && { sqlType: kept }),
    ...(column.comment && { description: column.comment }),
  };
}

function pullIndexes(link: Link, draft: Draft): void {
  const seen = new Set([
    JSON.stringify([draft.table.primary, true]),
    JSON.stringify([draft.table.primary, false]),
  ]);
  for (const { name, columns, unique, plain } of draft.table.indexes.toSorted(
    (a, b) => Number(b.unique) - Number(a.unique),
  )) {
    const fields = columns.map((column) => draft.field(column));
    if (
      !plain ||
      new Set(columns).size < columns.length ||
      fields.some((field) => !field || field.options['type'] === 'json')
    ) {
      draft.warnings.push(
        `the index ${name} is of a kind that a schema file cannot describe; it stays in the database`,
      );
      continue;
    }
    if (seen.has(JSON.stringify([columns, unique]))) continue;
    seen.add(JSON.stringify([columns, unique]));
    const named = engineOf(link).traits.blamesIndexes && unique && name !== columns[0];
    const names = fields.map((field) => field!.name);
    if (names.length === 1 && !named) fields[0]!.options[unique ? 'unique' : 'index'] = true;
    else draft.indexes.push(unique ? { fields: names, unique, ...(named && { name }) } : names);
  }
}
