import type { WebRequest } from 'storm-web';

/** A field of the form or the query, as text. */
export function textOf(request: WebRequest, key: string): string {
  const value = request.getStage(key);
  return typeof value === 'string' ? value.trim() : '';
}
