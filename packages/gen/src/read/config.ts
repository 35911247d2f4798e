import { readFileSync } from 'node:fs';
import { z } from 'zod';
import { checked, type Checked } from '../check/checked.js';
import type { Mistake } from '../mistakes/mistake.js';
import { encodingMistake } from './encoding.js';
import { evaluate } from './evaluate.js';

const folder = z.string().min(1);
const CONFIG = {
  schema: folder,
  models: folder,
  migrations: folder,
  out: folder,
  url: z.string(),
  dialect: z.enum(['sqlite', 'postgres', 'mysql']),
  importExtension: z.enum(['.js', '.ts', '']),
};

export async function readConfig(root: string, file: string): Promise<Checked<typeof CONFIG>> {
  const mistakes: Mistake[] = [];
  const encoding = encodingMistake(readFileSync(file));
  const exports = encoding ? undefined : await evaluate(file, mistakes);
  const report = (_path: unknown, message: string): void => void mistakes.push({ file, message });
  if (exports && exports['default'] === undefined)
    report([], 'it has no default export. Write: export default defineConfig({ … })');
  const config =
    exports?.['default'] === undefined ? undefined : checked(CONFIG, exports['default'], [], report);
  if (config && mistakes.length === 0) return config;
  // The compiler is slow to load, but says best what is wrong with a file that does not parse.
  const [{ Sources }, { refusalFor }] = [await import('./sources.js'), await import('./report.js')];
  const [sources, unreadable] = [new Sources(), [] as Mistake[]];
  throw refusalFor(root, sources, sources.read(file, unreadable) ? mistakes : unreadable);
}
