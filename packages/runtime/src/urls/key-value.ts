import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { ConnectionError } from '../errors/errors.js';
import { quote } from '../errors/wording.js';

const FLAGS = { true: true, '1': true, yes: true, on: true, false: false, '0': false, no: false, off: false };

const UNITS_MS: Readonly<Record<string, number>> = { ms: 1, s: 1000, min: 60_000 };

/** Tools spell one word as `ssl-mode`, `sslmode` and `sslMode`. */
export function folded(word: string): string {
  return word.toLowerCase().replace(/[-_\s]/g, '');
}

/** The value of one key in a URL. It may be a secret, so no message shows it. */
export class KeyValue {
  readonly key: string;
  readonly text: string;

  constructor(key: string, text: string) {
    this.key = key;
    this.text = text;
  }

  /** The meaning of the word, if it is one of these. */
  find<T>(meanings: Readonly<Record<string, T>>): T | undefined {
    return Object.entries(meanings).find(([word]) => folded(word) === folded(this.text))?.[1];
  }

  oneOf<T>(meanings: Readonly<Record<string, T>>): T {
    return this.find(meanings) ?? this.refuse(`must be one of: ${Object.keys(meanings).join(', ')}.`);
  }

  isFlag(): boolean {
    return this.find(FLAGS) !== undefined;
  }

  flag(): boolean {
    return this.find(FLAGS) ?? this.refuse('must be true or false.');
  }

  count(): number {
    return /^\d{1,15}$/.test(this.text) ? Number(this.text) : this.refuse('must be a whole number.');
  }

  /** In milliseconds. To every tool, 0 or less means no limit. */
  timeLimit(unitMs: number): number {
    const [, amount, unit = ''] =
      /^(-?\d{1,12}(?:\.\d+)?) ?(ms|s|min)?$/.exec(this.text) ?? this.refuse('must be a number.');
    const ms = Math.ceil(Number(amount) * (UNITS_MS[unit] ?? unitMs));
    return ms > 0 ? ms : Infinity;
  }

  path(): string {
    return resolve(this.text);
  }

  file(): Buffer {
    try {
      return readFileSync(this.text);
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      return this.refuse(
        `names a file that cannot be read (${code}). A relative path starts at ${process.cwd()}.`,
      );
    }
  }

  /** JSON if it is that, as mysql2 reads its options. */
  json(): unknown {
    try {
      return JSON.parse(this.text);
    } catch {
      return this.text;
    }
  }

  refuse(reason: string): never {
    throw new ConnectionError(`The key ${quote(this.key)} in the database URL ${reason}`);
  }
}
