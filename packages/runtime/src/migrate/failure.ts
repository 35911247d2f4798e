import type { DriverError } from '../dialects/dialect.js';
import { ForeignKeyViolationError, messageOf, StormError, UniqueViolationError } from '../errors/errors.js';
import { describeStep, type Step } from './shape.js';

/** A migration that failed, or may not run. The message says what state the database is in. */
export class MigrationError extends StormError {
  override name: string = 'MigrationError';
}

export type Direction = 'up' | 'down';

/** What the database's own words leave out. */
function hintFor(cause: unknown): string {
  if (cause instanceof UniqueViolationError)
    return ' Several rows have one value: change them in a data step before this one.';
  if (cause instanceof ForeignKeyViolationError)
    return ' Some rows point at nothing: change or delete them in a data step before this one.';
  const { code, detail } = ((cause as Error | undefined)?.cause ?? {}) as Partial<DriverError>;
  // PostgreSQL names what depends on a table or a column only in the detail.
  return code === '2BP01' && detail
    ? ` ${detail.replaceAll('\n', '; ')}. Drop that in a data step before this one.`
    : '';
}

export function failure(
  name: string,
  direction: Direction,
  steps: readonly Step[],
  done: number,
  stepwise: boolean,
  cause: unknown,
): MigrationError {
  const state =
    stepwise && done > 0
      ? `This engine cannot roll back a change to a table, so ${done === 1 ? 'step 1 stays' : `steps 1 to ${done} stay`} done. Mend the cause and run ${direction} again: it goes on from step ${done + 1}.`
      : 'Nothing of it was done.';
  const reason = messageOf(cause)
    .replace(/^.*? is invalid: /, '')
    .replace(/\.?$/, '.');
  return new MigrationError(
    `${name} stopped at step ${done + 1} of ${steps.length} (${describeStep(steps[done]!)}): ${reason}${typeof steps[done] === 'function' ? '' : hintFor(cause)} ${state}`,
    { cause },
  );
}
