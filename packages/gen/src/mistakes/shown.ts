import { relative } from 'node:path';

/** A path for messages and generated comments: relative, and with forward slashes on every system. */
export function shown(root: string, file: string): string {
  return relative(root, file).replaceAll('\\', '/') || '.';
}
