const SCHEDULES = 4;
const OPTIONS = ['rollsBack', 'byOwner', 'meanwhile', 'peeks', 'count', 'memo'];

/**
 * Takes parts out of a failing program for as long as it fails in the same way, or until the time is up.
 * `attempt` plays a program, and returns `{ program, history, problem }`.
 */
export async function shrink(failure, attempt, limitMs) {
  const deadline = performance.now() + limitMs;
  const failsAlike = async (program) => {
    for (let n = 0; n < SCHEDULES && performance.now() < deadline; n++) {
      const result = await attempt({ ...program, schedule: program.schedule + n });
      if (result.problem?.kind === failure.problem.kind || result.problem?.kind === 'hang') return result;
    }
  };
  for (let shrunk = true; shrunk;) {
    shrunk = false;
    for (let n = 0; failure.problem.kind !== 'hang' && n < cutsOf(failure.program).length; n++) {
      const smaller = structuredClone(failure.program);
      cutsOf(smaller)[n]();
      const result = await failsAlike(smaller);
      if (result) [failure, shrunk, n] = [result, true, n - 1];
    }
  }
  return failure;
}

/** Functions that each make the program smaller in place, and keep it one that has a right outcome. */
function cutsOf(program) {
  const cuts = [];
  const dropEach = (list, fewest = 0) => {
    if (list.length > fewest) for (const n of list.keys()) cuts.push(() => list.splice(n, 1));
  };
  const unset = (object, key, ...others) => {
    if (object[key]) cuts.push(() => [key, ...others].forEach((each) => delete object[each]));
  };
  const simplify = (operations) => {
    dropEach(operations, 1);
    for (const [n, operation] of operations.entries()) {
      const { path, members, verb, trouble } = operation;
      for (const option of OPTIONS) unset(operation, option);
      unset(operation, 'trouble', 'givesUp');
      if (trouble !== 'hook') unset(operation, 'hook');
      if (members) dropEach(members, verb === 'add' || verb === 'remove' ? 1 : 0);
      if (path && program.style !== 'apart') unset(path, 'lock');
      if (!operation.operations) continue;
      cuts.push(() => operations.splice(n, 1, ...operation.operations));
      simplify(operation.operations);
    }
  };
  dropEach(program.tasks, 1);
  for (const { units } of program.tasks) dropEach(units, 1);
  for (const { preloads, afterwards } of program.scopes)
    [preloads, afterwards].forEach((list) => dropEach(list));
  for (const unit of program.tasks.flatMap(({ units }) => units)) {
    unset(unit, 'retries', 'conflicts');
    unset(unit, 'conflicts');
    unset(unit, 'rollsBack');
    simplify(unit.operations);
  }
  if (program.together > 0) cuts.push(() => (program.together = 0));
  return cuts;
}
