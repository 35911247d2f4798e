import { fileURLToPath } from 'node:url';
import { createJiti, type Jiti } from 'jiti';
import { messageOf } from 'storm-orm/internal';
import type { Mistake } from '../mistakes/mistake.js';

let jiti: Jiti | undefined;

/** Runs one of the user's files and answers its exports, or undefined after it has reported what the file threw. */
export async function evaluate(
  file: string,
  mistakes: Mistake[],
): Promise<Record<string, unknown> | undefined> {
  jiti ??= createJiti(import.meta.url, {
    interopDefault: false,
    // So that a schema reads even where the project has not installed the runtime yet.
    alias: { 'storm-orm/schema': fileURLToPath(import.meta.resolve('storm-orm/schema')) },
  });
  try {
    return await jiti.import<Record<string, unknown>>(file);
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
