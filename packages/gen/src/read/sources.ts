import { readFileSync } from 'node:fs';
import { ts } from 'ts-morph';
import type { Mistake } from '../mistakes/mistake.js';
import { encodingMistake } from './encoding.js';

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
