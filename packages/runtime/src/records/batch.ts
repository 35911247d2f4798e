import { stateOf, type Entity } from './entity.js';

/** The most models that load an association together, and so the most that holding one of them keeps alive. */
export const BATCH_SIZE = 1000;

/** Models that one query loaded. They remember each other, so that one's association loads for all. */
export class Batch {
  readonly models: readonly Entity[];
  /** What was loaded ahead, by topic: see associations/load-ahead.ts. */
  ahead: Map<unknown, unknown> | undefined;

  constructor(models: readonly Entity[]) {
    this.models = models;
    for (const model of models) stateOf(model).batch = this;
  }
}

/** A model that is alone in its result keeps the neighbours it had. */
export function formBatches(models: readonly Entity[]): Batch[] {
  const batches: Batch[] = [];
  if (models.length < 2) return batches;
  for (let start = 0; start < models.length; start += BATCH_SIZE)
    batches.push(new Batch(models.slice(start, start + BATCH_SIZE)));
  return batches;
}
