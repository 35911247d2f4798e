import type { App } from './app.js';
import type { WebRequest } from '../http/request.js';
import type { WebResponse } from '../http/response.js';

type AnyParams = Readonly<Record<string, string | undefined>>;

/** It answers by returning a value, or through `response`. If it does not, the next that matches runs. */
export type Handler<P = AnyParams> = (
  this: App,
  request: WebRequest<P>,
  response: WebResponse,
  ...variables: string[]
) => unknown;

/** It runs around handlers. It must answer or call `next`. */
export type Middleware<P = AnyParams> = (
  this: App,
  request: WebRequest<P>,
  response: WebResponse,
  next: () => Promise<void>,
) => unknown;

/** Calls a handler, and so decides what it is given. */
export type Strategy = (
  handler: (...args: unknown[]) => unknown,
  request: WebRequest,
  response: WebResponse,
) => unknown;

/** A strategy that passes the pattern's variables after the request and the response. */
export const withVariables: Strategy = (handler, request, response) =>
  handler(request, response, ...request.getVariables());

/** A handler, an event or a controller's action, ready to run. */
export type Action = (request: WebRequest, response: WebResponse) => unknown;

export function checkMiddleware(all: readonly unknown[]): Middleware[] {
  if (all.length === 0 || all.some((each) => typeof each !== 'function'))
    throw new TypeError('use() takes one or more functions.');
  return all as Middleware[];
}

/** What an event answers when a listener has stopped it. */
export const STOPPED: unique symbol = Symbol('stopped');
