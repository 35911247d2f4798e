import { ConnectionError } from '../errors/errors.js';
import type { Host } from './address.js';

const HOST = /^(?:\[([\da-f:.]+(?:%[\w.]+)?)\]|([^\s:[\]]*))(?::(\d*))?$/i;

/** Decodes what is percent-encoded, and leaves any other % as it is. */
export function decoded(text: string): string {
  return text.replace(/(?:%[\da-f]{2})+/gi, (run) => {
    try {
      return decodeURIComponent(run);
    } catch {
      return run;
    }
  });
}

export function portOf(text: string | undefined): number | undefined {
  if (!text) return undefined;
  if (/^\d+$/.test(text) && Number(text) <= 65_535) return Number(text);
  throw new ConnectionError(
    'The port in the database URL must be a number up to 65535. Percent-encode any / ? # or @ in the password.',
  );
}

/** Reads `a:5432,b,[::1]:5433`. It returns undefined if that is not what the text is. */
export function hostsIn(list: string): Host[] | undefined {
  const parts = list.split(',');
  const hosts: Host[] = [];
  for (const part of parts) {
    const match = HOST.exec(part);
    if (!match || (part === '' && parts.length > 1)) return undefined;
    hosts.push({ name: decoded(match[1] ?? match[2] ?? '') || undefined, port: portOf(match[3]) });
  }
  return hosts;
}
