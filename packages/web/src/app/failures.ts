import { NotFoundError, QueryError, StaleModelError, UniqueViolationError, ValidationError } from 'storm-orm';
import { HttpError } from '../http/http-error.js';
import type { WebResponse } from '../http/response.js';

interface ZodIssue {
  readonly path: readonly PropertyKey[];
  readonly message: string;
}

/** By its name, since the application's zod may be another copy than Storm's. */
function isZodError(error: unknown): error is { issues: readonly ZodIssue[] } {
  return (
    typeof error === 'object' &&
    error !== null &&
    'issues' in error &&
    'name' in error &&
    /^\$?ZodError$/.test(String(error.name))
  );
}

/** Answers with the error's status and JSON, and says whether it needs logging. What a database said is never shown. */
export function answerFailure(error: unknown, response: WebResponse): boolean {
  const answer = (status: number, message: string): boolean => {
    response.setStatus(status).setError(true, message);
    return status >= 500;
  };
  if (error instanceof HttpError) return answer(error.status, error.message);
  if (error instanceof NotFoundError) return answer(404, error.message);
  if (error instanceof StaleModelError) return answer(409, 'It has been changed or deleted meanwhile.');
  if (error instanceof UniqueViolationError) {
    if (error.field) response.addValidation(error.field, `${error.field} is already taken`);
    return answer(409, 'It exists already.');
  }
  if (error instanceof QueryError)
    return (
      answer(400, error.cause ? 'The request cannot be answered.' : error.message) ||
      error.cause !== undefined
    );
  if (error instanceof ValidationError) {
    for (const [field, messages] of Object.entries(error.errorsByField))
      for (const message of messages)
        response.addValidation(field, error.cause ? 'is not accepted' : message);
  } else if (isZodError(error)) {
    for (const { path, message } of error.issues)
      response.addValidation(path.map(String).join('.') || 'base', message);
  } else return answer(500, 'Internal server error.');
  return answer(422, 'The data is invalid.');
}
