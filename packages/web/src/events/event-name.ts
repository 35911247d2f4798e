/** Answers the variables in a name that matches, and undefined for any other. */
export type NameTest = (name: string) => string[] | undefined;

export function nameTest(pattern: string | RegExp): NameTest {
  if (pattern instanceof RegExp) return searchTest(pattern.source, pattern.flags);
  if (typeof pattern !== 'string' || pattern === '')
    throw new TypeError('An event is named by text or by a RegExp.');
  const [, source, flags] = /^#(.*)#([a-z]*)$/s.exec(pattern) ?? [];
  if (source !== undefined) return searchTest(source, flags!);
  const [first = '', ...parts] = pattern.split('%s');
  if (parts.length === 0) return (name) => (name === pattern ? [] : undefined);

  // Without a regular expression, whose time would grow with a power of the count of variables.
  return (name) => {
    if (!name.startsWith(first) || !name.endsWith(parts.at(-1)!)) return undefined;
    const variables: string[] = [];
    let start = first.length;
    for (const [n, part] of parts.entries()) {
      const end = n === parts.length - 1 ? name.length - part.length : name.indexOf(part, start + 1);
      if (end <= start) return undefined;
      variables.push(name.slice(start, end));
      start = end + part.length;
    }
    return variables;
  };
}

function searchTest(source: string, flags: string): NameTest {
  // With g or y, an expression would remember where it last matched.
  const expression = new RegExp(source, flags.replace(/[gy]/g, ''));
  return (name) =>
    expression
      .exec(name)
      ?.slice(1)
      .map((group) => group ?? '');
}
