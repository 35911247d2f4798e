/** Throw it to answer with this status. Unlike another error's, its message is shown to the client. */
export class HttpError extends Error {
  override name = 'HttpError';
  readonly status: number;

  constructor(status: number, message: string, options?: ErrorOptions) {
    super(message, options);
    if (!Number.isInteger(status) || status < 400 || status > 599)
      throw new RangeError(`An HttpError's status is from 400 to 599, not ${status}.`);
    this.status = status;
  }
}
