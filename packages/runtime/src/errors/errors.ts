/** Where an error arose, and the driver's own error if there was one. */
export interface ErrorDetails {
  readonly model?: string | undefined;
  readonly field?: string | undefined;
  readonly cause?: unknown;
}

/** The base of every error that Storm throws. */
export class StormError extends Error {
  override name: string = 'StormError';
  /** The model concerned, when there is one. */
  readonly model: string | undefined;
  /** The field concerned, when there is one. */
  readonly field: string | undefined;

  constructor(message: string, { model, field, cause }: ErrorDetails = {}) {
    super(message, cause === undefined ? undefined : { cause });
    this.model = model;
    this.field = field;
  }
}

/** Criteria or arguments that make no sense, or a statement that the database rejected. */
export class QueryError extends StormError {
  override name: string = 'QueryError';
}

/** One reason why a model is invalid. */
export interface ValidationIssue {
  readonly message: string;
  readonly field?: string | undefined;
}

/** Values that break a field's rules or a model's `validate()`. */
export class ValidationError extends StormError {
  override name: string = 'ValidationError';
  /** Every message, as `getErrors()` answers them. */
  readonly errors: string[];
  /** The messages by field; those about no field are under `base`. */
  readonly errorsByField: Record<string, string[]>;

  constructor(issues: readonly ValidationIssue[], details: ErrorDetails = {}) {
    const errors = issues.map((issue) => issue.message);
    super(`${details.model ?? 'The row'} is invalid: ${errors.join('; ')}`, {
      field: issues.find((issue) => issue.field !== undefined)?.field,
      ...details,
    });
    this.errors = errors;
    this.errorsByField = messagesByField(issues);
  }
}

export function messagesByField(issues: readonly ValidationIssue[]): Record<string, string[]> {
  const groups = new Map<string, string[]>();
  for (const { field = 'base', message } of issues)
    groups.set(field, [...(groups.get(field) ?? []), message]);
  return Object.fromEntries(groups);
}

/** A row that had to exist does not. */
export class NotFoundError extends StormError {
  override name: string = 'NotFoundError';
}

/** Another row already has this primary key or unique value. */
export class UniqueViolationError extends StormError {
  override name: string = 'UniqueViolationError';
}

/** A row would point at a parent that does not exist. */
export class ForeignKeyViolationError extends StormError {
  override name: string = 'ForeignKeyViolationError';
}

/** The row was changed or deleted since the model read it. */
export class StaleModelError extends StormError {
  override name: string = 'StaleModelError';
}

/** A transaction could not commit, or work was sent to one that has ended. */
export class TransactionError extends StormError {
  override name: string = 'TransactionError';
  /** True for a deadlock or a serialization failure, which running the transaction again may cure. */
  readonly retryable: boolean;

  constructor(message: string, details: ErrorDetails & { readonly retryable?: boolean } = {}) {
    super(message, details);
    this.retryable = details.retryable ?? false;
  }
}

/** The database cannot be reached, or no connection was free in time. */
export class ConnectionError extends StormError {
  override name: string = 'ConnectionError';
}

/** This engine cannot do what was asked, or cannot do it faithfully. */
export class UnsupportedError extends StormError {
  override name: string = 'UnsupportedError';
}

export function messageOf(error: unknown): string {
  // Node reports a refused connection to a name with several addresses as an AggregateError with no message.
  if (error instanceof AggregateError && error.message === '') return messageOf(error.errors[0]);
  return error instanceof Error ? error.message : String(error);
}
