import { isUtf8 } from 'node:buffer';
import { readFileSync } from 'node:fs';
import { ts } from 'ts-morph';
import type { Mistake } from '../mistakes/mistake.js';

/** The user's TypeScript files, each read and parsed once. */
export class Sources {
  readonly #parsed = new Map<string, ts.SourceFile>();

  /** Answers undefined after it has reported why the file cannot be used. */
  read(file: string, mistakes: Mistake[]): ts.SourceFile | undefined {
    const bytes = readFileSync(file);
    const encoding = encodingMistake(bytes);
    if (encoding) return void mistakes.push({ file, ...encoding });

    const source = ts.createSourceFile(
      file,
      bytes.toString('utf8').replace(/^\ufeff/, ''),
      ts.ScriptTarget.Latest,
    );
    this.#parsed.set(file, source);
    // The first is the cause; those after it are mostly its echoes.
    const [error] = (source as unknown as { parseDiagnostics: ts.DiagnosticWithLocation[] }).parseDiagnostics;
    if (!error) return source;
    const message = `syntax error: ${ts.flattenDiagnosticMessageText(error.messageText, ' ')}`;
    return void mistakes.push({
      file,
      line: source.getLineAndCharacterOfPosition(error.start).line + 1,
      message,
    });
  }

  parsed(file: string): ts.SourceFile | undefined {
    return this.#parsed.get(file);
  }
}

export function encodingMistake(bytes: Buffer): { line: number; message: string } | undefined {
  const marked = bytes.length >= 2 && [0xfffe, 0xfeff].includes(bytes.readUInt16BE(0));
  if (marked || bytes.subarray(0, 4).includes(0))
    return { line: 1, message: 'this file is UTF-16 or UTF-32. Save it as UTF-8.' };
  if (isUtf8(bytes)) return undefined;
  const line =
    bytes
      .toString('latin1')
      .split('\n')
      .findIndex((text) => !isUtf8(Buffer.from(text, 'latin1'))) + 1;
  return {
    line,
    message: 'this line is not UTF-8, so its accents would be misread. Save the file as UTF-8.',
  };
}
