import { HttpError } from './http-error.js';

const LONGEST = 8192;

/** In a normalised path only these two are still escaped, so that a slash in a value parts no segments. */
export function escapeSegment(text: string): string {
  return text.replaceAll('%', '%25').replaceAll('/', '%2F');
}

export function unescapeValue(text: string): string {
  return text.includes('%') ? text.replaceAll('%2F', '/').replaceAll('%25', '%') : text;
}

/** The one spelling of a path that guards and routes all see: decoded, with no doubled or trailing slash. */
export function normalize(raw: string): string {
  if (raw.length > LONGEST) throw new HttpError(414, `The path is over the limit of ${LONGEST} characters.`);
  if (!/%|\/[./]|.\/$/.test(raw)) return raw;
  const segments = raw
    .split('/')
    .filter(Boolean)
    .map((segment) => {
      const text = decoded(segment);
      // The dot in a guard's regular expression would not match a line break.
      if (text === undefined || /[\p{Cc}\u2028\u2029]|(?:^|\/)\.\.?(?:\/|$)/u.test(text))
        throw new HttpError(400, 'The path has a broken escape, a control character or a dot segment.');
      return escapeSegment(text);
    });
  return `/${segments.join('/')}`;
}

function decoded(segment: string): string | undefined {
  try {
    return decodeURIComponent(segment);
  } catch {
    return undefined;
  }
}
