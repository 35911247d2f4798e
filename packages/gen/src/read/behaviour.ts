import { existsSync } from 'node:fs';
import { dirname, resolve, sep } from 'node:path';
import { ts } from 'ts-morph';
import type { Mistake } from '../mistakes/mistake.js';
import { lineAt } from './locate.js';
import type { Sources } from './sources.js';

/** A value that a file of the models folder exports: a model's subclass, a collection class or a zod schema. */
export interface UserExport {
  readonly name: string;
  readonly file: string;
  readonly line: number;
  readonly isDefault: boolean;
  /** Exported from another file, by `export { … } from`. */
  readonly isPassedOn: boolean;
  /** The generated class that it extends, such as `UserBase`. */
  readonly base: string | undefined;
  /** A class that is known to extend nothing. */
  readonly extendsNothing: boolean;
  /** The properties that a class defines on each instance, by name, with their lines. */
  readonly properties: ReadonlyMap<string, number>;
}

/** These files import the generated code, which may not exist yet, so they are parsed and never run. */
export function readBehaviour(
  files: readonly string[],
  out: string,
  sources: Sources,
  mistakes: Mistake[],
): UserExport[] {
  return files.flatMap((file) => {
    const source = sources.read(file, mistakes);
    const bases = new Map((source?.statements ?? []).flatMap((statement) => basesIn(out, file, statement)));
    return (source?.statements ?? []).flatMap((statement) => {
      const isPassedOn = ts.isExportDeclaration(statement) && statement.moduleSpecifier !== undefined;
      const parent = parentOf(statement)?.getText(source);
      const has = (kind: ts.SyntaxKind): boolean =>
        ts.canHaveModifiers(statement) && (statement.modifiers?.some((each) => each.kind === kind) ?? false);
      const about = {
        file,
        line: lineAt(source!, statement),
        properties: new Map(
          propertiesOf(statement).map((property) => [
            property.name.getText(source),
            lineAt(source!, property),
          ]),
        ),
        isDefault: has(ts.SyntaxKind.DefaultKeyword) || ts.isExportAssignment(statement),
        isPassedOn,
        base: bases.get(parent),
        extendsNothing: ts.isClassDeclaration(statement) && parent === undefined,
      };
      const names = isPassedOn
        ? passedOn(out, file, statement, sources)
        : namesExportedBy(statement, has(ts.SyntaxKind.ExportKeyword));
      return names.map((name) => ({ name, ...about }));
    });
  });
}

/** The path that an import or a re-export names, if it is relative. */
function pathIn(
  file: string,
  { moduleSpecifier: from }: ts.ImportDeclaration | ts.ExportDeclaration,
): string | undefined {
  return from && ts.isStringLiteral(from) && from.text.startsWith('.')
    ? resolve(dirname(file), from.text)
    : undefined;
}

/** The generated base classes that a statement imports, by their local names. */
function basesIn(out: string, file: string, statement: ts.Statement): [string | undefined, string][] {
  if (!ts.isImportDeclaration(statement) || !pathIn(file, statement)?.startsWith(out + sep)) return [];
  const names = statement.importClause?.namedBindings;
  const all = names && ts.isNamedImports(names) ? names.elements : [];
  return all
    .map(({ name, propertyName = name }): [string, string] => [name.text, propertyName.text])
    .filter(([, name]) => /.Base$/.test(name));
}

/** What a re-export passes on of the user's own. A barrel may also pass on generated classes, which must not be taken for subclasses. */
function passedOn(out: string, file: string, statement: ts.ExportDeclaration, sources: Sources): string[] {
  const path = pathIn(file, statement)?.replace(/(?:\.[jt]s)?$/, '.ts');
  const { exportClause: clause, isTypeOnly } = statement;
  if (
    !path ||
    path.startsWith(out + sep) ||
    !existsSync(path) ||
    isTypeOnly ||
    !clause ||
    !ts.isNamedExports(clause)
  )
    return [];
  const declared =
    sources
      .read(path, [])
      ?.statements.filter(ts.isClassDeclaration)
      .map(({ name }) => name?.text) ?? [];
  return clause.elements
    .filter(
      ({ name, propertyName = name, isTypeOnly: type }) => !type && declared.includes(propertyName.text),
    )
    .map(({ name }) => name.text);
}

function parentOf(statement: ts.Statement): ts.Expression | undefined {
  const clauses = ts.isClassDeclaration(statement) ? statement.heritageClauses : undefined;
  return clauses?.find(({ token }) => token === ts.SyntaxKind.ExtendsKeyword)?.types[0]?.expression;
}

function propertiesOf(statement: ts.Statement): ts.PropertyDeclaration[] {
  const inert = [ts.SyntaxKind.DeclareKeyword, ts.SyntaxKind.StaticKeyword];
  const members: readonly ts.ClassElement[] = ts.isClassDeclaration(statement) ? statement.members : [];
  return members
    .filter(ts.isPropertyDeclaration)
    .filter(({ modifiers }) => !modifiers?.some(({ kind }) => inert.includes(kind)));
}

function namesExportedBy(statement: ts.Statement, exported: boolean): string[] {
  if (ts.isClassDeclaration(statement)) return exported && statement.name ? [statement.name.text] : [];
  if (ts.isExportAssignment(statement))
    return ts.isIdentifier(statement.expression) ? [statement.expression.text] : [];
  if (ts.isVariableStatement(statement)) {
    return exported
      ? statement.declarationList.declarations.flatMap(({ name }) => (ts.isIdentifier(name) ? name.text : []))
      : [];
  }
  if (!ts.isExportDeclaration(statement) || statement.isTypeOnly) return [];
  const clause = statement.exportClause;
  return clause && ts.isNamedExports(clause)
    ? clause.elements.filter((each) => !each.isTypeOnly).map((each) => each.name.text)
    : [];
}
