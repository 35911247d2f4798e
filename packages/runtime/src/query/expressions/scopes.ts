import type { Subject } from '../subject.js';
import { mistake } from '../functions/definition.js';
import { LIMITS } from '../limits.js';
import type { Join } from '../query.js';
import type { Name, Path, Syntax } from './parser.js';
import { distinctJoinsFrom, findField, findRelated } from './paths.js';

/** A row that an expression can see, and how many joins lead to it. */
export interface Frame {
  readonly subject: Subject;
  readonly depth: number;
}

/** Where a path starts, and what is left of it from there. */
export interface Located {
  readonly frame: Frame;
  readonly rest: readonly Name[];
}

/** What names mean at one place in an expression. */
export interface Scope {
  /** The innermost row. */
  readonly frame: Frame;
  /** With `toMany`, the path is an aggregate's, and an association comes before a table of the same name. */
  locate(path: Path, toMany: boolean): Located;
}

/** The rows that an aggregate is about. */
export interface Reach {
  readonly joins: readonly Join[];
  /** For its argument, whose paths are spelt as outside it. */
  readonly argument: Scope;
  /** For its condition, where the names of those rows come first. */
  readonly condition: Scope;
}

function knows(subject: Subject, { text, quoted }: Name): boolean {
  return findRelated(subject, text) !== undefined || findField(subject, text, !quoted) !== undefined;
}

/** A path may start with the name of the model or of its table. */
export function rootScope(subject: Subject): Scope {
  const frame = { subject, depth: 0 };
  const { name, model } = subject.table;
  return {
    frame,
    locate(path, toMany) {
      const [first, second, third] = path;
      const isOwnName = first.text === model || first.text.toLowerCase() === name.toLowerCase();
      const isAssociation = subject.findAssociation(first.text) !== undefined;
      const qualified =
        isOwnName &&
        second !== undefined &&
        (!isAssociation ||
          (!toMany && !third && findField(subject, second.text, !second.quoted) !== undefined));
      return { frame, rest: qualified ? path.slice(1) : path };
    },
  };
}

/** The paths in an aggregate's argument, but not those of the aggregates within it. */
function pathsIn(syntax: Syntax): Path[] {
  if (syntax.kind === 'path') return [syntax.path];
  return 'parts' in syntax ? syntax.parts.flatMap(pathsIn) : [];
}

/** The start of a path, up to its last to-many association, or all of it if it names no field. */
function toManyPart({ frame, rest }: Located): Located {
  let [subject, length] = [frame.subject, 0];
  if (rest.length > LIMITS.path + 1) mistake(`a path is over the limit of ${LIMITS.path} associations.`);
  for (const [n, { text }] of rest.entries()) {
    const association = findRelated(subject, text);
    if (!association) break;
    if (association.many || n === rest.length - 1) length = n + 1;
    subject = association.follow().target;
  }
  return { frame, rest: rest.slice(0, length) };
}

function sharedLength(a: Located, b: Located): number {
  if (a.frame !== b.frame) return 0;
  const differs = a.rest.findIndex((name, n) => name.text !== b.rest[n]?.text);
  return differs < 0 ? a.rest.length : differs;
}

const spelt = ({ rest }: Located): string => rest.map(({ text }) => text).join('.');

/** The associations that an argument goes along; undefined when it stays in the rows of the scope. */
export function chainOf(scope: Scope, argument: Syntax | undefined): Located | undefined {
  const [longest, ...others] = (argument ? pathsIn(argument) : [])
    .map((path) => toManyPart(scope.locate(path, true)))
    .filter(({ rest }) => rest.length > 0)
    .sort((a, b) => b.rest.length - a.rest.length);
  const stray = longest && others.find((other) => sharedLength(other, longest) < other.rest.length);
  if (stray)
    mistake(`one aggregate cannot go along both ${spelt(longest)} and ${spelt(stray)}. Use one for each.`);
  return longest;
}

export function reachOf(scope: Scope, chain: Located | undefined): Reach {
  if (!chain) return { joins: [], argument: scope, condition: scope };
  const joins: Join[] = [];
  const frames: Frame[] = [];
  let frame = chain.frame;
  for (const { text } of chain.rest) {
    const way = findRelated(frame.subject, text)?.follow();
    if (!way || way.limit !== undefined)
      mistake(`${text} has a limit, which only a plain count can honour. Use an association that has none.`);
    joins.push(...distinctJoinsFrom(way, scope.frame.depth + joins.length - frame.depth));
    frames.push((frame = { subject: way.target, depth: scope.frame.depth + joins.length }));
  }
  if (frame.depth > LIMITS.path) mistake(`a path is over the limit of ${LIMITS.path} associations.`);

  const alongChain = (path: Path): Located | undefined => {
    const found = scope.locate(path, true);
    const shared = sharedLength(found, chain);
    const reached = frames[shared - 1];
    return reached && { frame: reached, rest: found.rest.slice(shared) };
  };
  const argument: Scope = { frame, locate: (path, toMany) => alongChain(path) ?? scope.locate(path, toMany) };
  const locate: Scope['locate'] = (path, toMany) => {
    const [along, own] = [alongChain(path), { frame, rest: path }];
    // Where the rows have an association of the chain's own name, only an aggregate can mean that one.
    if (along && along.rest.length > 0 && !toMany) return along;
    if (knows(frame.subject, path[0])) return own;
    const outer = argument.locate(path, toMany);
    return outer.rest[0] && knows(outer.frame.subject, outer.rest[0]) ? outer : own;
  };
  return { joins, argument, condition: { frame, locate } };
}
