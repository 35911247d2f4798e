import { existsSync, readdirSync, readFileSync, realpathSync } from 'node:fs';
import { join, sep } from 'node:path';
import Handlebars from 'handlebars';
import { viewData } from './view-data.js';
import { when } from './when.js';

/** A view is missing or has a mistake. The message begins with its file and line, where there are any. */
export class ViewError extends Error {
  override name = 'ViewError';
}

type Template = (data: unknown, options?: Handlebars.RuntimeOptions) => string;
type Located = {
  readonly name: string;
  readonly loc: { readonly source: string; readonly start: { readonly line: number } };
};

const EXTENSION = /\.(?:hbs|handlebars|html)$/;

function fault(file: string, line: number | string | undefined, cause: unknown): Error {
  if (cause instanceof ViewError) return cause;
  return new ViewError(
    `${file}${line === undefined ? '' : `:${line}`} ${cause instanceof Error ? cause.message : String(cause)}`,
    { cause },
  );
}

/** The Handlebars files of one folder. Each is a view and a partial, named by its path without the extension. */
export class Views {
  readonly #handlebars = Handlebars.create();
  readonly #folder: string | undefined;
  /** A name is looked up here and never joined to a path, so none can leave the folder. */
  readonly #templates = new Map<string, Template>();

  constructor(folder: string | undefined) {
    this.#folder = folder;
    this.addHelper('when', when);
    this.addHelper('helperMissing', (...args: unknown[]) => {
      if (args.length > 1)
        throw new Error(
          `there is no helper ${(args.at(-1) as Located).name}. Add it with app.views.addHelper().`,
        );
    });
    if (folder === undefined) return;
    if (!existsSync(folder)) throw new ViewError(`There is no folder ${folder} for the views.`);
    const inside = realpathSync(folder) + sep;
    for (const path of readdirSync(folder, { recursive: true, encoding: 'utf8' }).filter((each) =>
      EXTENSION.test(each),
    )) {
      const file = join(folder, path);
      if (!realpathSync(file).startsWith(inside)) continue;
      const name = path.replace(EXTENSION, '').replaceAll(sep, '/');
      const template = this.#template(file, () => readFileSync(file, 'utf8'));
      this.#templates.set(name, template);
      for (const alias of [name, name.replace(/^partials\//, '')])
        this.#handlebars.registerPartial(alias, template);
    }
  }

  /** The HTML of a view. Values are escaped, unless they are in triple braces. */
  render(name: string, data: object = {}): string {
    const template = this.#templates.get(name);
    if (template) return template(viewData(data));
    throw new ViewError(
      this.#folder === undefined
        ? 'This app has no views. Give createApp() their folder.'
        : `There is no view ${JSON.stringify(name)} in ${this.#folder}.`,
    );
  }

  /** A template from text of your own, with the same helpers and partials. */
  compile(text: string): (data?: object) => string {
    const template = this.#template('template', () => text);
    return (data = {}) => template(viewData(data));
  }

  /** As Handlebars' `registerHelper`. An error that it throws gets the file and line of its use. */
  addHelper(name: string, helper: (...args: never[]) => unknown): this {
    this.#handlebars.registerHelper(name, function (this: unknown, ...args: unknown[]): unknown {
      try {
        return Reflect.apply(helper, this, args);
      } catch (error) {
        const { source, start } = (args.at(-1) as Located).loc;
        throw fault(source, start.line, error);
      }
    });
    return this;
  }

  /** It is read and compiled when it is first used. */
  #template(file: string, read: () => string): Template {
    let [text, compiled]: [string, Template?] = [''];
    return (data, options) => {
      try {
        compiled ??= this.#handlebars.compile((text = read()), {
          srcName: file,
          preventIndent: true,
        } as CompileOptions);
        return compiled(data, options);
      } catch (error) {
        throw fault(file, lineOf(error as Error, text), error);
      }
    };
  }
}

/** Handlebars tells the line in one of two ways, and for a missing partial not at all. */
function lineOf(
  { message = '', lineNumber }: Error & { lineNumber?: number },
  text: string,
): number | string | undefined {
  const partial = /^The partial (.+) could not be found/.exec(message)?.[1];
  if (partial === undefined) return lineNumber ?? /on line (\d+)/.exec(message)?.[1];
  return (
    text.split('\n').findIndex((line) => /\{\{~?>/.test(line) && line.includes(partial)) + 1 || undefined
  );
}
