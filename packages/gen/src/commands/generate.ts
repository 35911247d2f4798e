import { Refusal } from '../mistakes/mistake.js';
import { shown } from '../mistakes/shown.js';
import { remember, unchanged } from '../read/fingerprint.js';
import type { Settings } from '../read/settings.js';
import { counted, indented } from './wording.js';

/** With `check`, it writes nothing, and refuses when it would have. */
export async function generate(settings: Settings, check: boolean): Promise<void> {
  const folder = `${shown(settings.root, settings.out)}/`;
  const upToDate = (count: number): void =>
    console.log(`${counted(count, 'model')}; ${folder} is up to date.`);
  const known = check ? undefined : await unchanged(settings);
  if (known !== undefined) return upToDate(known);

  const { loadGraph } = await import('../resolve/load-graph.js');
  const { emit } = await import('../emit/emit.js');
  const { applyOutput, planOutput } = await import('../emit/output.js');
  const graph = await loadGraph(settings);
  const count = graph.models.length;
  const plan = planOutput(settings, emit(graph, settings));
  const stale = [...plan.write.keys(), ...plan.remove].map((path) => shown(settings.root, path));
  if (stale.length === 0) upToDate(count);
  else if (check) throw new Refusal(`The generated code is stale:\n${indented(stale)}\nRun storm-gen.`);
  else {
    applyOutput(settings, plan);
    const removed = plan.remove.length > 0 ? ` and removed ${plan.remove.length}` : '';
    console.log(
      `${counted(count, 'model')}; wrote ${counted(plan.write.size, 'file')}${removed} in ${folder}`,
    );
  }
  if (!check) await remember(settings, count);
}
