import { isPlainObject, kindOf, quote, suggest } from 'storm-orm/internal/generator';
import type { z } from 'zod';
import type { Path, Report } from '../mistakes/mistake.js';

type Shape = Readonly<Record<string, z.ZodType>>;
export type Checked<S extends Shape> = { -readonly [K in keyof S]?: z.output<S[K]> };

const EXPECTED: Readonly<Record<string, string>> = {
  boolean: 'true or false',
  int: 'a whole number',
  array: 'a list',
  record: 'an object',
  object: 'an object',
};

/**
 * Checks an object option by option, and answers the options that are right. So one mistake hides
 * no other, and the later stages can still find theirs. `misplaced` explains an option that belongs elsewhere.
 */
export function checked<S extends Shape>(
  shape: S,
  value: unknown,
  path: Path,
  report: Report,
  misplaced?: (option: string) => string | undefined,
): Checked<S> | undefined {
  if (!isPlainObject(value)) return void report(path, `expected an object of options, not ${kindOf(value)}.`);
  const options: Record<string, unknown> = {};
  for (const [option, given] of Object.entries(value)) {
    if (given === undefined) continue;
    const result = Object.hasOwn(shape, option)
      ? shape[option]!.safeParse(given, { reportInput: true })
      : undefined;
    if (result?.success) options[option] = result.data;
    else if (result) report([...path, option], `${option} ${describe(result.error.issues[0]!)}`);
    else
      report(
        [...path, option],
        misplaced?.(option) ?? `no option ${quote(option)}. ${suggest(option, Object.keys(shape))}`,
      );
  }
  return options as Checked<S>;
}

function describe(issue: z.core.$ZodIssue): string {
  const within = issue.path.length > 0 ? `has an item that ` : '';
  switch (issue.code) {
    case 'invalid_type':
      return `${within}must be ${EXPECTED[issue.expected] ?? `a ${issue.expected}`}, not ${kindOf(issue.input)}.`;
    case 'invalid_value': {
      const given = typeof issue.input === 'string' ? issue.input : '';
      return `cannot be ${given ? quote(given) : kindOf(issue.input)}. ${suggest(given, issue.values.map(String))}`;
    }
    case 'too_small':
      return issue.origin === 'number' ? `must be at least ${issue.minimum}.` : `${within}must not be empty.`;
    case 'too_big':
      return `must be at most ${issue.maximum}.`;
    default:
      return `${within}${issue.message}.`;
  }
}
