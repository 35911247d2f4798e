import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { Refusal } from '../mistakes/mistake.js';
import { shown } from '../mistakes/shown.js';
import type { Settings } from '../read/settings.js';
import { HEADER } from './printer.js';

/** What it takes to bring the output folder up to date. Paths are absolute. */
export interface OutputPlan {
  readonly write: ReadonlyMap<string, string>;
  readonly remove: readonly string[];
}

/** Git may have checked the file out with CRLF, which is no change. */
function textOf(path: string): string | undefined {
  return statSync(path, { throwIfNoEntry: false })?.isFile()
    ? readFileSync(path, 'utf8')
        .replace(/^\ufeff/, '')
        .replaceAll('\r\n', '\n')
    : undefined;
}

export function planOutput({ root, out }: Settings, files: ReadonlyMap<string, string>): OutputPlan {
  if (existsSync(out) && !statSync(out).isDirectory())
    throw new Refusal(`${shown(root, out)} is a file. Choose a folder with --out.`);
  const write = new Map<string, string>();
  const foreign: string[] = [];
  for (const [name, text] of files) {
    const path = join(out, name);
    const present = textOf(path);
    if (existsSync(path) && !present?.startsWith(HEADER)) foreign.push(shown(root, path));
    else if (present !== text) write.set(path, text);
  }
  if (foreign.length > 0) {
    throw new Refusal(
      `storm-gen did not write ${foreign.join(', ')}, so it will not overwrite it. Move it, or choose another folder with --out. Nothing was written.`,
    );
  }
  const others = existsSync(out)
    ? readdirSync(out).filter((name) => name.endsWith('.ts') && !files.has(name))
    : [];
  return {
    write,
    remove: others
      .sort()
      .map((name) => join(out, name))
      .filter((path) => textOf(path)?.startsWith(HEADER)),
  };
}

/** Every file is written in full before any takes its place, so a full disk leaves the old code whole. */
export function applyOutput({ out }: Settings, { write, remove }: OutputPlan): void {
  mkdirSync(out, { recursive: true });
  const draft = (path: string): string => `${path}.${process.pid}.tmp`;
  try {
    for (const [path, text] of write) writeFileSync(draft(path), text);
    for (const path of write.keys()) renameSync(draft(path), path);
  } finally {
    for (const path of write.keys()) rmSync(draft(path), { force: true });
  }
  for (const path of remove) rmSync(path);
}
