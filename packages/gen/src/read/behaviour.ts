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
    const isGenerated = (statement: ts.Statement): boolean => comesFrom(out, file, statement);
    const bases = (source?.statements ?? []).flatMap((statement) =>
      isGenerated(statement) ? basesIn(statement) : [],
    );

    return (source?.statements ?? []).flatMap((statement) => {
      if (isGenerated(statement)) return [];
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
        isPassedOn: ts.isExportDeclaration(statement) && statement.moduleSpecifier !== undefined,
        base: bases.find((name) => name === parent),
        extendsNothing: ts.isClassDeclaration(statement) && parent === undefined,
      };
      return namesExportedBy(statement, has(ts.SyntaxKind.ExportKeyword)).map((name) => ({ name, ...about }));
    });
  });
}

/** Whether it imports or passes on something from this folder. */
function comesFrom(folder: string, file: string, statement: ts.Statement): boolean {
  const from =
    ts.isImportDeclaration(statement) || ts.isExportDeclaration(statement)
      ? statement.moduleSpecifier
      : undefined;
  return (
    from !== undefined &&
    ts.isStringLiteral(from) &&
    (resolve(dirname(file), from.text) + sep).startsWith(folder + sep)
  );
}

function basesIn(statement: ts.Statement): string[] {
  const names = ts.isImportDeclaration(statement) ? statement.importClause?.namedBindings : undefined;
  return names && ts.isNamedImports(names)
    ? names.elements.map(({ name }) => name.text).filter((name) => name.endsWith('Base'))
    : [];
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
