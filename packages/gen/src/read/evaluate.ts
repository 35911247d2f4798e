import { fileURLToPath } from 'node:url';
import { createJiti, type Jiti } from 'jiti';
import { messageOf } from 'storm-orm/internal';
import type { Mistake } from '../mistakes/mistake.js';

let jiti: Jiti | undefined;

/** Runs one of the user's TypeScript files, and answers its exports. */
export function importFile(file: string): Promise<Record<string, unknown>> {
  jiti ??= createJiti(import.meta.url, {
    interopDefault: false,
    // So that a schema reads even where the project has not installed the runtime yet.
    alias: Object.fromEntries(
      ['storm-orm/schema', 'storm-orm/migrate'].map((name) => [
        name,
        fileURLToPath(import.meta.resolve(name)),
      ]),
    ),
  });
  return jiti.import(file);
}

/** `importFile`, but it answers undefined after it has reported what the file threw. */
export async function evaluate(
  file: string,
  mistakes: Mistake[],
): Promise<Record<string, unknown> | undefined> {
  try {
    return await importFile(file);
  } catch (error) {
    const stack = error instanceof Error ? (error.stack ?? '') : '';
    const line = stack
      .split(file)
      .slice(1)
      .map((rest) => /^:(\d+)/.exec(rest)?.[1])
      .find(Boolean);
    return void mistakes.push({
      file,
      line: Number(line ?? 1),
      message: `running this file failed: ${messageOf(error).split('\n')[0]}`,
    });
  }
}
