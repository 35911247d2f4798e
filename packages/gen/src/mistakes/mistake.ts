/** Where in a declaration something is: `['hasMany', 'posts', 'model']`. */
export type Path = readonly (string | number)[];

/** One thing that is wrong in the user's files. */
export interface Mistake {
  readonly file: string;
  /** When it is known without looking for `model` and `path` in the file. */
  readonly line?: number | undefined;
  readonly model?: string | undefined;
  readonly path?: Path | undefined;
  readonly message: string;
}

/** Records a mistake in one model's declaration. */
export type Report = (path: Path, message: string) => void;

/** Ends a command with a message for the user, and exit code 1. */
export class Refusal extends Error {}
