import { messageOf } from 'storm-orm/internal/generator';
import type { Mistake } from '../mistakes/mistake.js';
import { importFile } from './import-file.js';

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
    // A syntax error has its own file on a later line.
    const [reason] = messageOf(error)
      .replace(/\s*\n\s*(.+:\d+:\d+)\s*$/, ' in $1')
      .split('\n');
    return void mistakes.push({
      file,
      line: Number(line ?? 1),
      message: `running this file failed: ${reason}`,
    });
  }
}
