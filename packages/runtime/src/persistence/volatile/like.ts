const ANY_TEXT = Symbol('%');
const ANY_CHARACTER = Symbol('_');

/** Matches as LIKE … ESCAPE '!' does. It goes back only to the last `%`, so no pattern takes exponential time. */
export function likeMatcher(pattern: string, fold: (text: string) => string): (text: string) => boolean {
  const parts = [...pattern.matchAll(/!?./gsu)].map(([part]) =>
    part === '%' ? ANY_TEXT : part === '_' ? ANY_CHARACTER : fold(part.replace(/^!/, '')),
  );
  return (text) => {
    const characters = [...fold(text)];
    let [at, part, lastAny, resumeAt] = [0, 0, -1, 0];
    while (at < characters.length) {
      if (parts[part] === ANY_TEXT) [lastAny, resumeAt] = [part++, at];
      else if (parts[part] === ANY_CHARACTER || parts[part] === characters[at])
        [at, part] = [at + 1, part + 1];
      else if (lastAny < 0) return false;
      else [at, part] = [++resumeAt, lastAny + 1];
    }
    while (parts[part] === ANY_TEXT) part++;
    return part === parts.length;
  };
}
