import { fileURLToPath } from 'node:url';
import { createJiti, type Jiti } from 'jiti';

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
