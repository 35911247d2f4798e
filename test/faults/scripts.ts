import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';

/** `npm run test:faults` runs these tests at their full size, and `npm test` at a small one. */
export const FULL = process.env.STORM_FAULTS === 'full';

export function startScript(name, args, { env = {}, flags = [] } = {}) {
  const file = fileURLToPath(new URL(`scripts/${name}.ts`, import.meta.url));
  return spawn(process.execPath, [...flags, '--import=tsx', file, ...args], {
    env: { ...process.env, ...env },
  });
}

/** Runs one of scripts/ in a process of its own, and throws unless it ends well. */
export async function runScript(name, args, options?) {
  const child = startScript(name, args, options);
  const output = { stdout: '', stderr: '' };
  for (const stream of ['stdout', 'stderr']) child[stream].on('data', (text) => (output[stream] += text));
  const [code] = await once(child, 'close');
  if (code !== 0) throw new Error(`${name} ended with ${code}: ${output.stderr.slice(0, 2000)}`);
  return output;
}
