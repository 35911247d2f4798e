import { QueryError } from '../../errors/errors.js';
import { Field } from '../../fields/field.js';
import type { Table } from '../../tables/table.js';
import { named } from '../derived-field.js';
import type { AggregateFunction } from '../functions/aggregates.js';
import { unified } from '../functions/conversions.js';
import { mistake } from '../functions/definition.js';
import { describe } from '../functions/value-types.js';
import type { Grouping } from '../grouping.js';
import type { Condition } from '../query.js';
import type { Subject } from '../subject.js';
import { Checker } from './checker.js';
import type { Expr } from './expr.js';
import { Parser, type Aggregated } from './parser.js';
import { rootScope } from './scopes.js';
import { TokenReader, type Source } from './token-reader.js';

// From text to the parts of a Query. None of the text reaches the SQL.

const HELP =
  "An expression takes comparisons, AND, OR, NOT, brackets, IN, BETWEEN, LIKE, IS NULL, arithmetic and functions. For the rest, a where takes Kysely's sql tag.";

export interface Compiler {
  readonly reader: TokenReader;
  readonly parser: Parser;
  readonly checker: Checker;
}

/** `clause` says in messages where the source stands. */
export function compilerFor(subject: Subject, clause: string, source: Source, help: string = HELP): Compiler {
  const reader = new TokenReader(subject.table.model, clause, help, source);
  const checker = new Checker(rootScope(subject), (at, check) => reader.placing(at, check));
  return { reader, parser: new Parser(reader), checker };
}

export function compileCondition(subject: Subject, clause: string, source: Source): Condition {
  const { reader, parser, checker } = compilerFor(subject, clause, source);
  const syntax = parser.expression();
  reader.expectEnd('an operator, AND, OR or the end');
  return checker.condition(syntax);
}

/** The value of an expression that stands under this key of a shape. */
export function compileValue(subject: Subject, key: string, source: Source): Field {
  const { reader, parser, checker } = compilerFor(subject, key, source);
  const syntax = parser.expression();
  reader.expectEnd('an operator or the end');
  return named(checker.field(syntax), subject.table.model, key);
}

/** The value of an expression that is to be written to this field. */
export function compileAssignment(subject: Subject, target: Field, source: Source): Field {
  const { reader, parser, checker } = compilerFor(subject, target.name, source);
  const syntax = parser.expression();
  reader.expectEnd('an operator or the end');
  const operand = checker.operand(syntax);
  return reader.placing(0, () => {
    const { family } = target.type;
    const value = operand instanceof Field ? operand : (unified([target, operand])[1] as Field);
    if (value.type.family !== family)
      mistake(`${target.name} is ${describe(target)}, and this is ${describe(value)}.`);
    return named(value, subject.table.model, target.name, target.definition.hidden);
  });
}

/** An aggregate of each group. Its argument is a name or a path, an `expr`, or none for the rows themselves. */
export function compileAggregate(
  grouping: Grouping,
  key: string,
  aggregate: AggregateFunction,
  argument: string | Expr | undefined,
): Field {
  const { rows } = grouping;
  const isField = typeof argument === 'string' && rows.table.findField(argument) !== undefined;
  const source = isField ? `"${argument.replaceAll('"', '""')}"` : (argument ?? '*');
  const { reader, parser, checker } = compilerFor(rows, key, source);
  const isPath = typeof argument === 'string';
  const aggregated: Aggregated = isPath
    ? { argument: { kind: 'path', at: 0, path: parser.path() }, condition: undefined }
    : parser.aggregated();
  reader.expectEnd(
    isPath ? 'the end of a path (for more, use the expr tag)' : 'an operator, WHERE or the end',
  );
  const field = reader.placing(0, () => checker.ofGroup(grouping, aggregate, aggregated));
  return named(field, rows.table.model, key);
}

/** Runs a check of something that has no text, and gives what it refuses the model's name if it has none. */
export function placedIn<T>({ model }: Table, clause: string, check: () => T): T {
  try {
    return check();
  } catch (error) {
    if (!(error instanceof QueryError) || error.model) throw error;
    throw new QueryError(`${model}: in ${clause}: ${error.message}`, { model });
  }
}
