import { lineOf } from './locate.js';
import type { Sources } from './sources.js';
import { Refusal, type Mistake, type Path } from '../mistakes/mistake.js';
import { shown } from '../mistakes/shown.js';

function dotted(model: string, path: Path): string {
  const parts = path.map((part) =>
    typeof part === 'string' && /^[\p{L}\p{N}_$]+$/u.test(part) ? `.${part}` : `[${JSON.stringify(part)}]`,
  );
  return model + parts.join('');
}

/** All the mistakes at once, in the order of the files. */
export function refusalFor(root: string, sources: Sources, mistakes: readonly Mistake[]): Refusal {
  const located = mistakes.map(({ file, line, model, path = [], message }) => ({
    file: shown(root, file),
    line: line ?? (model === undefined ? 1 : lineOf(sources.parsed(file), model, path)),
    text: model === undefined ? message : `${dotted(model, path.slice(0, 2))}: ${message}`,
  }));
  located.sort((a, b) => (a.file === b.file ? a.line - b.line : a.file < b.file ? -1 : 1));
  const lines = [...new Set(located.map(({ file, line, text }) => `${file}:${line} ${text}`))];
  return new Refusal(
    `${lines.join('\n')}\n\n${lines.length === 1 ? '1 mistake' : `${lines.length} mistakes`}. Nothing was written.`,
  );
}
