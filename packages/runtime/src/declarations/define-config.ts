import type { DialectName } from '../dialects/dialect.js';

/** The default export of storm.config.ts. Paths are relative to that file. */
export interface Config {
  /** The default is `schema`. */
  readonly schema?: string;
  /** The default is `models`, in the schema folder. */
  readonly models?: string;
  /** The default is `migrations`, in the schema folder. */
  readonly migrations?: string;
  /** The default is `generated`. */
  readonly out?: string;
  /** The database for the commands that need one. */
  readonly url?: string | undefined;
  /** Narrows the column types in `Tables` to what this engine's driver answers. */
  readonly dialect?: DialectName;
  /** What generated imports end with. The default is `.js`. */
  readonly importExtension?: '.js' | '.ts' | '';
}

/** Types storm.config.ts. */
export function defineConfig(config: Config): Config {
  return config;
}
