type Characters<S, Found = never> = S extends `${infer C}${infer Rest}`
  ? Characters<Rest, Found | C | Uppercase<C>>
  : Found;
type Letter = Characters<'abcdefghijklmnopqrstuvwxyz_'>;
type WordCharacter = Letter | Characters<'0123456789'>;

/** The word at the start, and the rest. */
type Word<S, Taken extends string = ''> = S extends `${infer C extends WordCharacter}${infer Rest}`
  ? Word<Rest, `${Taken}${C}`>
  : [Taken, S];

/** What follows the brace that closes a placeholder, whose expression may have braces of its own. */
type Closed<S, Open extends 0[] = []> = S extends `${infer C}${infer Rest}`
  ? C extends '}'
    ? Open extends [0, ...infer Fewer extends 0[]]
      ? Closed<Rest, Fewer>
      : Rest
    : Closed<Rest, C extends '{' ? [0, ...Open] : Open>
  : '';

/** The names before the first optional part, and those after. */
type Names<S, InTail = false, Sure = never, Maybe = never> = S extends `${infer C}${infer Rest}`
  ? C extends '{' | ':'
    ? Word<Rest> extends [infer Name extends `${Letter}${string}`, infer After]
      ? Names<
          C extends '{' ? Closed<After> : After,
          InTail,
          InTail extends true ? Sure : Sure | Name,
          InTail extends true ? Maybe | Name : Maybe
        >
      : Names<Rest, InTail, Sure, Maybe>
    : Names<Rest, C extends '[' ? true : InTail, Sure, Maybe>
  : [Sure, Maybe];

/** The type of `request.params` for a pattern. */
export type Params<Pattern extends string> = string extends Pattern
  ? Readonly<Record<string, string | undefined>>
  : Names<Pattern> extends [infer Sure extends string, infer Maybe extends string]
    ? { readonly [K in Sure]: string } & { readonly [K in Maybe]?: string }
    : never;
