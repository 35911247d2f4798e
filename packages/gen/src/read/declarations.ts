import { quote } from 'storm-orm/internal/generator';
import { ts } from 'ts-morph';
import type { Mistake } from '../mistakes/mistake.js';
import { shown } from '../mistakes/shown.js';
import { evaluate } from './evaluate.js';
import { keyOf, lineAt, lineOf, variableNamed, variablesOf } from './locate.js';
import type { Sources } from './sources.js';

/** A model as the user wrote it, not yet checked. */
export interface Declaration {
  readonly name: string;
  readonly file: string;
  readonly options: unknown;
}

export interface Declarations {
  readonly models: readonly Declaration[];
  /** False when a file could not be read, so that a model which seems unknown may be in it. */
  readonly complete: boolean;
}

export async function readDeclarations(
  root: string,
  files: readonly string[],
  sources: Sources,
  mistakes: Mistake[],
): Promise<Declarations> {
  const found: (Declaration & { readonly value: object })[] = [];
  let complete = true;
  for (const file of files) {
    const source = sources.read(file, mistakes);
    const exports = source && (await evaluate(file, mistakes));
    if (!source || !exports) {
      complete = false;
      continue;
    }
    reportRepeatedKeys(source, source, mistakes);
    for (const [name, value] of Object.entries(exports)) {
      if (typeof value === 'object' && value !== null && 'stormModel' in value)
        found.push({ name, file, value, options: value.stormModel });
    }
    reportUnexported(source, Object.keys(exports), mistakes);
  }

  // A file that only re-exports a model comes after the one that declares it.
  const declares = ({ file, name }: Declaration): number =>
    Number(variableNamed(sources.parsed(file)!, name) !== undefined);
  const models = new Map<string, (typeof found)[number]>();
  for (const each of found.toSorted((a, b) => declares(b) - declares(a))) {
    const { name, file, value } = each;
    const first = models.get(name);
    if (name === 'default') {
      if (found.some((other) => other.value === value && other.name !== name)) continue;
      const statement = sources.parsed(file)!.statements.find(ts.isExportAssignment);
      const line = statement && lineAt(sources.parsed(file)!, statement);
      mistakes.push({
        file,
        line,
        message:
          'a model is named by its export, so it cannot be the default one. Write: export const Name = defineModel(…)',
      });
    } else if (!first) models.set(name, each);
    else if (first.value !== value) {
      const place = `${shown(root, first.file)}:${lineOf(sources.parsed(first.file), name, [])}`;
      mistakes.push({
        file,
        model: name,
        message: `another model has this name, at ${place}. Rename one of them.`,
      });
    }
  }
  return { models: [...models.values()].sort((a, b) => (a.name < b.name ? -1 : 1)), complete };
}

/** JavaScript keeps the last of two equal keys, and takes `__proto__` for no key at all. A field would vanish. */
function reportRepeatedKeys(source: ts.SourceFile, node: ts.Node, mistakes: Mistake[]): void {
  if (ts.isObjectLiteralExpression(node)) {
    const seen = new Set<string>();
    for (const property of node.properties) {
      const key = keyOf(property);
      if (key === undefined || ts.isAccessor(property)) continue;
      const place = { file: source.fileName, line: lineAt(source, property) };
      if (seen.has(key))
        mistakes.push({ ...place, message: `${quote(key)} is given twice. Remove or rename one.` });
      if (key === '__proto__')
        mistakes.push({
          ...place,
          message: "JavaScript drops a key named __proto__. Use another name, with column: '__proto__'.",
        });
      seen.add(key);
    }
  }
  ts.forEachChild(node, (child) => reportRepeatedKeys(source, child, mistakes));
}

function reportUnexported(source: ts.SourceFile, exported: readonly string[], mistakes: Mistake[]): void {
  const renamed = source.statements.some(
    (statement) => ts.isExportDeclaration(statement) || ts.isExportAssignment(statement),
  );
  for (const variable of renamed ? [] : variablesOf(source)) {
    const { name, initializer } = variable;
    const isModel =
      initializer &&
      ts.isCallExpression(initializer) &&
      ts.isIdentifier(initializer.expression) &&
      initializer.expression.text === 'defineModel';
    if (!isModel || !ts.isIdentifier(name) || exported.includes(name.text)) continue;
    mistakes.push({
      file: source.fileName,
      line: lineAt(source, variable),
      message: `${name.text} is not exported, so it is no model. Write: export const ${name.text}`,
    });
  }
}
