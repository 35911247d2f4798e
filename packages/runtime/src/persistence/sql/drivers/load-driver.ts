import { ConnectionError, messageOf } from '../../../errors/errors.js';

/** Imports a driver on first use. The name is a variable so that bundlers do not look for drivers that are absent. */
export async function loadDriver<T>(name: string, engine: string): Promise<T> {
  try {
    return ((await import(/* @vite-ignore */ name)) as { default: T }).default;
  } catch (cause) {
    const missing = /MODULE_NOT_FOUND$/.test((cause as NodeJS.ErrnoException).code ?? '');
    throw new ConnectionError(
      missing
        ? `${engine} needs the ${name} package. Install it: npm install ${name === 'better-sqlite3' && parseInt(process.versions.node) < 22 ? `${name}@12` : name}`
        : `The ${name} package is installed but does not load: ${messageOf(cause)}`,
      { cause },
    );
  }
}
