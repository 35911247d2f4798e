import { quote, suggest } from '../../errors/wording.js';
import { Field } from '../../fields/field.js';
import { allOf, anyOf, compare, existsThrough, FALSE, isNull, negate, TRUE } from '../conditions.js';
import type { AggregateFunction, Measurer } from '../functions/aggregates.js';
import { chosen } from '../functions/choices.js';
import { mistake } from '../functions/definition.js';
import { AGGREGATE_FUNCTIONS, FUNCTIONS } from '../functions/index.js';
import { describe } from '../functions/value-types.js';
import type { Grouping } from '../grouping.js';
import type { Condition, Join } from '../query.js';
import { among, compared, matching } from './comparisons.js';
import { asOwnType, NULL, type Operand } from './literal.js';
import type { Aggregated, Path, Syntax } from './parser.js';
import { countAlong, fieldAt, measurerAlong, outerField, truthOf } from './paths.js';
import { chainOf, rowsAlong, rootScope, type Located, type AggregatedRows, type Scope } from './scopes.js';

/** Runs a check, so that a mistake can be given its position in the text. */
export type Placing = <T>(at: number, check: () => T) => T;

const TESTS: ReadonlySet<Syntax['kind']> = new Set(['compare', 'like', 'in', 'null', 'not', 'and', 'or']);

/** Looks up the names of an expression and checks its types, which makes it a part of a Query. */
export class Checker {
  readonly #scope: Scope;
  readonly #placing: Placing;
  /** BETWEEN names its left side twice, which nested would take exponential time. */
  readonly #checked = new Map<Syntax, Operand>();

  constructor(scope: Scope, placing: Placing) {
    this.#scope = scope;
    this.#placing = placing;
  }

  condition(syntax: Syntax): Condition {
    return this.#placing(syntax.at, () => this.#test(syntax) ?? this.#isTrue(this.operand(syntax)));
  }

  field(syntax: Syntax): Field {
    const operand = this.operand(syntax);
    return operand instanceof Field ? operand : this.#placing(syntax.at, () => asOwnType(operand));
  }

  operand(syntax: Syntax): Operand {
    if (syntax.kind === 'literal') return syntax.literal;
    let operand = this.#checked.get(syntax);
    if (!operand) this.#checked.set(syntax, (operand = this.#placing(syntax.at, () => this.#value(syntax))));
    return operand;
  }

  /** An aggregate of each group's rows, or of all the rows that those lead to. */
  ofGroup(grouping: Grouping, aggregate: AggregateFunction, aggregated: Aggregated): Field {
    const rows = rootScope(grouping.rows);
    const chain = chainOf(rows, aggregated.argument);
    if (chain?.rest[0]?.text === 'all' && !grouping.rows.findAssociation('all'))
      mistake(
        `all is the same for each row of a group. Write it in an expr, as in expr\`${aggregate.name}(all.id)\`.`,
      );
    const over = rowsAlong(rows, chain);
    return this.#aggregateOver(
      over,
      aggregate,
      aggregated,
      (joins) => (each, type, argument) =>
        grouping.measure(`${each.name}(…)`, type, { aggregate: each, joins, argument }),
    );
  }

  #value(syntax: Syntax): Operand {
    if (syntax.kind === 'path') return this.#path(syntax.path);
    if (syntax.kind === 'call') return this.#call(syntax.name, syntax.parts);
    if (syntax.kind === 'aggregate' && syntax.name !== 'exists') return this.#aggregate(syntax.name, syntax);
    if (syntax.kind !== 'case') return truthOf(this.condition(syntax));
    const isCondition = (n: number): boolean => n % 2 === 0 && n < syntax.parts.length - 1;
    return chosen(
      syntax.parts.filter((_, n) => isCondition(n)).map((part) => this.condition(part)),
      syntax.parts.filter((_, n) => !isCondition(n)).map((part) => this.operand(part)),
    );
  }

  #test(syntax: Syntax): Condition | undefined {
    switch (syntax.kind) {
      case 'and':
      case 'or':
        return (syntax.kind === 'and' ? allOf : anyOf)(syntax.parts.map((part) => this.condition(part)));
      case 'not':
        return negate(this.condition(syntax.parts[0]));
      case 'compare':
        return compared(this.operand(syntax.parts[0]), syntax.op, this.operand(syntax.parts[1]));
      case 'null':
        return isNull(this.#fieldOnly(syntax.parts[0]));
      case 'like':
        return matching(this.#fieldOnly(syntax.parts[0]), this.operand(syntax.parts[1]));
      case 'in': {
        const [left, ...items] = syntax.parts;
        return among(
          this.#fieldOnly(left),
          items.map((item) => this.operand(item)),
        );
      }
      case 'aggregate':
        return syntax.name === 'exists' ? this.#exists(syntax) : undefined;
      default:
        return undefined;
    }
  }

  #isTrue(operand: Operand): Condition {
    if (operand instanceof Field && operand.definition.type === 'boolean') return compare(operand, '=', true);
    if (!(operand instanceof Field) && typeof operand.value === 'boolean')
      return operand.value ? TRUE : FALSE;
    const found = operand instanceof Field ? `${operand.name} is ${describe(operand)}` : 'found a value';
    return mistake(`expected a comparison, but ${found}. Compare it with =, <, IN, LIKE or IS NULL.`);
  }

  #fieldOnly(syntax: Syntax): Field {
    const operand = this.operand(syntax);
    return operand instanceof Field ? operand : mistake('expected a field, but found a value.');
  }

  #path(path: Path): Field {
    const { frame, rest } = this.#scope.locate(path, false);
    if (rest.length === 0)
      mistake(`${quote(path.map(({ text }) => text).join('.'))} is an association. Name one of its fields.`);
    const field = fieldAt(frame.subject, rest, { placing: ({ at }, check) => this.#placing(at, check) });
    return outerField(field, this.#scope.frame.depth - frame.depth);
  }

  #call(name: string, parts: readonly Syntax[]): Field {
    const callable = FUNCTIONS.get(name.toLowerCase());
    if (!callable) {
      const known = [...FUNCTIONS.values(), ...AGGREGATE_FUNCTIONS.values(), { name: 'exists' }];
      const words = known.map((each) => each.name).filter((each) => /\w/.test(each));
      mistake(
        `there is no function ${quote(name)}. ${suggest(name, words)} For the rest, a where takes Kysely's sql tag.`,
      );
    }
    const [least, most] = callable.takes;
    if (parts.length < least || parts.length > most)
      mistake(
        `${callable.name}() takes ${least === most ? least : `${least} to ${most}`} value${most === 1 ? '' : 's'}, not ${parts.length}.`,
      );
    return callable.resolve(...parts.map((part) => this.operand(part)));
  }

  #aggregate(name: string, aggregated: Aggregated): Field {
    const aggregate = AGGREGATE_FUNCTIONS.get(name) as AggregateFunction;
    const scope = this.#scope;
    const chain = chainOf(scope, aggregated.argument);
    if (chain)
      return (
        (name === 'count' ? this.#plainCount(chain, aggregated) : undefined) ??
        this.#aggregateOver(rowsAlong(scope, chain), aggregate, aggregated, measurerAlong)
      );
    const { grouping } = scope.frame.subject;
    if (grouping) return this.ofGroup(grouping, aggregate, aggregated);
    // A misspelt association is the likelier mistake.
    if (aggregated.argument) this.operand(aggregated.argument);
    return mistake(
      `${aggregate.name}() here needs a path to many rows, such as ${aggregate.name}(lines.price). For a total of this model's own rows, use select() and its having, or ${aggregate.name}(all.price).`,
    );
  }

  /** `count(lines)`, which is `numberOfLines`. */
  #plainCount(chain: Located, { argument, condition }: Aggregated): Field | undefined {
    const { frame, rest } = chain;
    const isBare = argument?.kind === 'path' && this.#scope.locate(argument.path, true).rest.length === 1;
    const way = isBare && !condition && rest[0] && frame.subject.findAssociation(rest[0].text)?.follow();
    return way ? outerField(countAlong(way), this.#scope.frame.depth - frame.depth) : undefined;
  }

  #aggregateOver(
    over: AggregatedRows,
    aggregate: AggregateFunction,
    { argument, condition }: Aggregated,
    measurer: (joins: readonly Join[]) => Measurer,
  ): Field {
    const value =
      argument && !namesRows(over, argument) ? this.#within(over.argument).field(argument) : undefined;
    if (aggregate.name === 'count' && argument && TESTS.has(argument.kind))
      mistake(
        'count() would count the rows that fail this test too. Write count(* where …), or count(lines where …).',
      );
    const test = condition ? this.#within(over.condition).condition(condition) : TRUE;
    if (test === TRUE || over.joins.length > 0)
      return aggregate.resolve(value, measurer(narrowed(over.joins, test)));
    if (!value && aggregate.name !== 'count') return aggregate.resolve(undefined, measurer([]));
    return aggregate.resolve(chosen([test], [value ?? { kind: 'value', value: 1 }, NULL]), measurer([]));
  }

  #exists({ argument, condition }: Aggregated): Condition {
    const over = rowsAlong(this.#scope, chainOf(this.#scope, argument));
    if (!argument || !namesRows(over, argument)) {
      if (argument) this.#within(over.argument).operand(argument);
      mistake('exists() takes an association, as in exists(lines where quantity > 1).');
    }
    return existsThrough(over.joins, condition ? this.#within(over.condition).condition(condition) : TRUE);
  }

  #within(scope: Scope): Checker {
    return new Checker(scope, this.#placing);
  }
}

/** Whether an aggregate's argument is an association, and not a value of its rows. */
function namesRows(over: AggregatedRows, argument: Syntax): boolean {
  return argument.kind === 'path' && over.argument.locate(argument.path, true).rest.length === 0;
}

function narrowed(joins: readonly Join[], test: Condition): Join[] {
  return joins.map((join, n) =>
    n === joins.length - 1 ? { ...join, where: allOf([join.where, test]) } : join,
  );
}
