import { sameList } from 'storm-orm/internal/commands';
import { literal, oneLine } from '../emit/literals.js';
import { tableFor } from '../resolve/naming.js';
import type { Draft } from './draft.js';

/** The draft as one would write it by hand, with its warnings above it. */
export function schemaFile(draft: Draft): string {
  const { table, name, fields } = draft;
  const primary = table.primary.map((column) => draft.field(column)!.name);
  const [only] =
    primary.length === 1 ? table.columns.filter((column) => column.name === table.primary[0]) : [];
  const whole = only && ['integer', 'bigint'].includes(String(draft.field(only.name)!.options['type']));
  // Storm's own primary key goes without saying.
  const implied =
    sameList(primary, ['id']) &&
    only!.auto &&
    JSON.stringify(draft.field(only!.name)!.options) === '{"type":"integer"}';
  const declared = fields.filter((field) => !(implied && field.name === 'id'));
  const filled = (key: string, value: object): object =>
    Object.keys(value).length > 0 ? { [key]: value } : {};
  const options = {
    ...((tableFor(name) !== table.name || table.name !== table.name.toLowerCase()) && { table: table.name }),
    ...(table.comment && { description: table.comment }),
    ...(draft.readOnly
      ? { primary: false }
      : !sameList(primary, ['id']) && { primary: primary.length === 1 ? primary[0] : primary }),
    ...(whole && !only.auto && { fixedId: true }),
    ...filled(
      'fields',
      Object.fromEntries(
        declared.map(({ name: key, options: own }) => [
          key,
          Object.keys(own).length === 1 ? own['type'] : own,
        ]),
      ),
    ),
    ...filled('belongsTo', draft.belongsTo),
    ...filled('hasOne', draft.hasOne),
    ...filled('hasMany', draft.hasMany),
    ...filled('indexes', draft.indexes),
  };
  const notes = draft.warnings.map((warning) => `// ${oneLine(warning).replace(/@(?=ts-)/g, '')}\n`).join('');
  return `import { defineModel } from 'storm-orm/schema';\n\n${notes}export const ${name} = defineModel(${literal(options, '', Infinity)});\n`;
}
