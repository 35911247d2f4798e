const LISTED = 12;
const SHOWN = 60;

/** A name or a piece of text for a message: quoted, on one line, and short. */
export function quote(text: string): string {
  return JSON.stringify(text.length > SHOWN ? `${text.slice(0, SHOWN)}…` : text);
}

/** What kind of thing a value is. The value itself may be a secret, so messages do not show it. */
export function kindOf(value: unknown): string {
  if (value === null || value === undefined || Number.isNaN(value)) return String(value);
  if (Array.isArray(value)) return 'an array';
  if (value instanceof Date) return Number.isNaN(value.getTime()) ? 'an invalid Date' : 'a Date';
  if (value instanceof Promise) return 'a promise (is an await missing?)';
  return typeof value === 'object' ? 'an object' : `a ${typeof value}`;
}

/** The known name that this one is probably a misspelling of. */
export function nearest(name: string, choices: Iterable<string>): string | undefined {
  const wanted = name.slice(0, SHOWN).toLowerCase();
  let best: string | undefined;
  let least = Math.max(1, Math.floor(wanted.length / 3)) + 1;
  for (const choice of choices) {
    const distance = editDistance(wanted, choice.toLowerCase());
    if (distance < least) [best, least] = [choice, distance];
  }
  return best;
}

/** The sentence that follows "no such name": the nearest known name, or else the choices. */
export function suggest(name: string, known: Iterable<string>): string {
  const choices = [...new Set(known)];
  const best = nearest(name, choices);
  if (best !== undefined) return `Did you mean ${quote(best)}?`;
  if (choices.length === 0) return 'There are none.';
  return `Use one of: ${choices.slice(0, LISTED).join(', ')}${choices.length > LISTED ? ', …' : '.'}`;
}

/** Insertions, deletions, replacements and swaps of neighbours each count one. */
function editDistance(a: string, b: string): number {
  let older: number[] = [];
  let previous = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (let i = 1; i <= a.length; i++) {
    const current = [i];
    for (let j = 1; j <= b.length; j++) {
      const swapped = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      current[j] = Math.min(
        previous[j]! + 1,
        current[j - 1]! + 1,
        previous[j - 1]! + (a[i - 1] === b[j - 1] ? 0 : 1),
        swapped ? older[j - 2]! + 1 : Infinity,
      );
    }
    [older, previous] = [previous, current];
  }
  return previous[b.length]!;
}
