import { emit } from '../emit/emit.js';
import { applyOutput, planOutput } from '../emit/output.js';
import { Refusal } from '../mistakes/mistake.js';
import { shown } from '../mistakes/shown.js';
import type { Settings } from '../read/settings.js';
import { loadGraph } from '../resolve/load-graph.js';

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

/** With `check`, it writes nothing, and refuses when it would have. */
export async function generate(settings: Settings, check: boolean): Promise<void> {
  const graph = await loadGraph(settings);
  const plan = planOutput(settings, emit(graph, settings));
  const [models, folder] = [counted(graph.models.length, 'model'), `${shown(settings.root, settings.out)}/`];
  const stale = [...plan.write.keys(), ...plan.remove].map((path) => shown(settings.root, path));
  if (stale.length === 0) return console.log(`${models}; ${folder} is up to date.`);
  if (check)
    throw new Refusal(
      `The generated code is stale:\n${stale.map((path) => `  ${path}\n`).join('')}Run storm-gen.`,
    );
  applyOutput(settings, plan);
  console.log(
    `${models}; wrote ${counted(plan.write.size, 'file')}${plan.remove.length > 0 ? ` and removed ${plan.remove.length}` : ''} in ${folder}`,
  );
}
