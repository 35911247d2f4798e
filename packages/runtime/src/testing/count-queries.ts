import { currentContext, withContext } from '../context/context.js';
import { checkWork } from '../database/scope.js';

/** How many queries the work makes, the same on every engine. BEGIN, COMMIT and savepoints do not count. */
export async function countQueries(work: () => unknown): Promise<number> {
  checkWork('countQueries', work);
  const outer = currentContext();
  let count = 0;
  const onQuery = (): void => {
    count++;
    outer.onQuery?.();
  };
  await withContext({ ...outer, onQuery }, work);
  return count;
}
