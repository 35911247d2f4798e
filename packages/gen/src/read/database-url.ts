import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseEnv } from 'node:util';
import { Refusal } from '../mistakes/mistake.js';
import type { Settings } from './settings.js';
import { encodingMistake } from './encoding.js';

/** The flag, then storm.config.ts, then DATABASE_URL in the environment, then in .env. */
export function databaseUrl(settings: Settings, flag: string | undefined): string {
  // An empty flag is a variable that was not set, and must not come to mean another database.
  const url =
    flag ?? (settings.url || process.env['DATABASE_URL'] || fromEnvFile(join(settings.root, '.env')));
  if (url) return url;
  throw new Refusal('No database is named. Give --url, or set DATABASE_URL in the environment or in .env.');
}

function fromEnvFile(path: string): string | undefined {
  if (!existsSync(path)) return undefined;
  const bytes = readFileSync(path);
  const mistake = encodingMistake(bytes);
  if (mistake) throw new Refusal(`.env:${mistake.line} ${mistake.message}`);
  return (
    parseEnv(
      bytes
        .toString('utf8')
        .replace(/^\ufeff/, '')
        // Node 20 takes a line of spaces for the start of the next name.
        .replace(/^[ \t]+/gm, '')
        .replace(/\r\n?/g, '\n'),
    ) as Record<string, string>
  )['DATABASE_URL']?.trim();
}
