import { ts } from 'ts-morph';
import type { Path } from '../mistakes/mistake.js';

export function lineAt(source: ts.SourceFile, node: ts.Node): number {
  return source.getLineAndCharacterOfPosition(node.getStart(source)).line + 1;
}

export function variablesOf(source: ts.SourceFile): ts.VariableDeclaration[] {
  return source.statements
    .filter(ts.isVariableStatement)
    .flatMap((statement) => [...statement.declarationList.declarations]);
}

export function variableNamed(source: ts.SourceFile, name: string): ts.VariableDeclaration | undefined {
  return variablesOf(source).find(
    (variable) => ts.isIdentifier(variable.name) && variable.name.text === name,
  );
}

export function keyOf(property: ts.ObjectLiteralElementLike): string | undefined {
  const { name } = property;
  return name && (ts.isIdentifier(name) || ts.isStringLiteralLike(name) || ts.isNumericLiteral(name))
    ? name.text
    : undefined;
}

/** The literal behind a call, a cast or a variable of the same file. */
function literalOf(source: ts.SourceFile, start: ts.Node | undefined): ts.Node | undefined {
  let node = start;
  for (let steps = 0; node && steps < 20; steps++) {
    if (ts.isCallExpression(node)) node = node.arguments[0];
    else if (ts.isAsExpression(node) || ts.isSatisfiesExpression(node) || ts.isParenthesizedExpression(node))
      node = node.expression;
    else if (ts.isIdentifier(node)) node = variableNamed(source, node.text)?.initializer;
    else break;
  }
  return node;
}

function childOf(
  source: ts.SourceFile,
  parent: ts.Node | undefined,
  part: string | number,
  spreads = 0,
): ts.Node | undefined {
  const literal = literalOf(source, parent);
  if (literal && ts.isArrayLiteralExpression(literal)) return literal.elements[Number(part)];
  if (!literal || !ts.isObjectLiteralExpression(literal) || spreads > 10) return undefined;
  return (
    literal.properties.findLast((property) => keyOf(property) === part) ??
    literal.properties
      .filter(ts.isSpreadAssignment)
      .map((spread) => childOf(source, spread.expression, part, spreads + 1))
      .findLast(Boolean)
  );
}

/** The line of a path in a model's declaration, or of as much of it as is written out in the file. */
export function lineOf(source: ts.SourceFile | undefined, model: string, path: Path): number {
  const variable = source && variableNamed(source, model);
  if (!source || !variable) return 1;
  let found: ts.Node = variable;
  let value: ts.Node | undefined = variable.initializer;
  for (const part of path) {
    const child = childOf(source, value, part);
    if (!child) break;
    found = child;
    value = ts.isPropertyAssignment(child)
      ? child.initializer
      : ts.isShorthandPropertyAssignment(child)
        ? child.name
        : child;
  }
  return lineAt(source, found);
}
