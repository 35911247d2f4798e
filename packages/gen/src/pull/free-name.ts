/** The first of these names, or of the last with a number, that is free. */
export function freeName(preferred: readonly string[], isFree: (name: string) => boolean): string {
  let name = preferred.find((each) => each !== '' && isFree(each));
  for (let n = 2; name === undefined; n++)
    if (isFree(`${preferred.at(-1)}${n}`)) name = `${preferred.at(-1)}${n}`;
  return name;
}
