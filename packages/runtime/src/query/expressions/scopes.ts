import type { Subject } from '../subject.js';
import { mistake } from '../functions/definition.js';
import { LIMITS } from '../limits.js';
import type { Join } from '../query.js';
import type { Name, Path, Syntax } from './parser.js';
import { distinctJoinsFrom, findRelation, hasField } from './paths.js';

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
export interface AggregatedRows {
  readonly joins: readonly Join[];
  /** For its argument, whose paths are spelt as outside it. */
  readonly argument: Scope;
  /** For its condition, where the names of those rows come first. */
  readonly condition: Scope;
}

function knows(subject: Subject, name: Name): boolean {
  return findRelation(subject, name.text) !== undefined || hasField(subject, name);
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
        (!isAssociation || (!toMany && !third && hasField(subject, second)));
      return { frame, rest: qualified ? path.slice(1) : path };
    },
  };
}

/** The paths in an aggregate's argument, but not those of the aggregates within it. BETWEEN has its left side twice. */
function pathsIn(argument: Syntax): Path[] {
  const all = new Set([argument]);
  // A Set's iterator reaches the parts that are added meanwhile.
  for (const syntax of all) if ('parts' in syntax) for (const part of syntax.parts) all.add(part);
  return [...all].flatMap((syntax) => (syntax.kind === 'path' ? [syntax.path] : []));
}

/** The start of a path, up to its last to-many association, or all of it if it names no field. */
function toManyPart({ frame, rest }: Located): Located {
  let [subject, length] = [frame.subject, 0];
  if (rest.length > LIMITS.path + 1) mistake(`a path is over the limit of ${LIMITS.path} associations.`);
  for (const [n, { text }] of rest.entries()) {
    const association = findRelation(subject, text);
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

export function rowsAlong(scope: Scope, chain: Located | undefined): AggregatedRows {
  if (!chain) return { joins: [], argument: scope, condition: scope };
  const joins: Join[] = [];
  const frames: Frame[] = [];
  let frame = chain.frame;
  for (const { text } of chain.rest) {
    const way = findRelation(frame.subject, text)?.follow();
    if (!way || way.limit !== undefined)
      mistake(`${text} has a limit, which only a plain count can honour. Use an association that has none.`);
    joins.push(...distinctJoinsFrom(way, scope.frame.depth + joins.length - frame.depth));
    frames.push((frame = { subject: way.target, depth: scope.frame.depth + joins.length }));
  }
  if (frame.depth > LIMITS.path) mistake(`a path is over the limit of ${LIMITS.path} associations.`);

  /** Where the outer scope would start a path, moved as far along the chain as the path follows it. */
  const locateAlong: Scope['locate'] = (path, toMany) => {
    const outer = scope.locate(path, toMany || path[0].text === chain.rest[0]?.text);
    const shared = sharedLength(outer, chain);
    return shared === 0 ? outer : { frame: frames[shared - 1] as Frame, rest: outer.rest.slice(shared) };
  };
  const locateOwnFirst: Scope['locate'] = (path, toMany) => {
    const along = locateAlong(path, toMany);
    const [next] = along.rest;
    // `children.name` is the child's own name, though the child has children too. Only an aggregate can mean those.
    if (next && along.frame === frame && !toMany) return along;
    const isOuter = !knows(frame.subject, path[0]) && next !== undefined && knows(along.frame.subject, next);
    return isOuter ? along : { frame, rest: path };
  };
  return { joins, argument: { frame, locate: locateAlong }, condition: { frame, locate: locateOwnFirst } };
}
