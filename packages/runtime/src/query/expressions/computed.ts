import { QueryError } from '../../errors/errors.js';
import type { Field } from '../../fields/field.js';
import { LIMITS } from '../limits.js';
import type { Subject } from '../subject.js';
import { compileValue } from './compile.js';

/** The labels of those that are being compiled, from the outermost. */
const open: string[] = [];

/** A computed field of the schema. It is compiled for each use, since it may read the clock. */
export function findComputed(subject: Subject, name: string): Field | undefined {
  const { model, definition } = subject.table;
  if (!subject.table.hasComputed(name)) return undefined;
  const label = `${model}.${name}`;
  const refuse = (reason: string): never => {
    throw new QueryError(reason, { model, field: name });
  };
  if (open.includes(label))
    refuse(
      `${[...open.slice(open.indexOf(label)), label].join(' uses ')}, which is a cycle. Work one of them out from fields.`,
    );
  if (open.length >= LIMITS.path)
    refuse(`computed fields use each other over the limit of ${LIMITS.path} levels deep.`);
  open.push(label);
  try {
    return compileValue(subject, name, definition.computed?.[name] as string);
  } finally {
    open.pop();
  }
}
