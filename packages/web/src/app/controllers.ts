import type { App } from './app.js';

/** A class, of which each request gets a new instance, or an object. `routes` maps `'GET /users/{id}'` to an action's name. */
export type Controller = ((new (app: App) => object) | object) & {
  readonly routes?: Readonly<Record<string, string>>;
};

type Method = (...args: unknown[]) => unknown;

/** The controllers of one app, by name. */
export class Controllers {
  readonly #byName = new Map<string, Controller>();

  add(name: string, controller: Controller): void {
    if (this.#byName.has(name)) throw new RangeError(`Another controller is named ${name}.`);
    this.#byName.set(name, controller);
  }

  /** For `'Users@show'`, or `'Users'` for its index. Any other text is no action's, and answers undefined. */
  action(text: string): ((app: App) => Method) | undefined {
    const [, name = '', named] = /^([\w/.]+)(?:(?:@|::)(\w+))?$/.exec(text) ?? [];
    const controller = this.#byName.get(name);
    if (!controller && named === undefined) return undefined;
    if (!controller)
      throw new RangeError(`${text}: there is no controller ${name}. Add it with app.controller() first.`);
    const action = named ?? 'index';
    const methods = (typeof controller === 'function' ? controller.prototype : controller) as Record<
      string,
      unknown
    >;
    if (typeof methods[action] !== 'function' || action in Object.prototype)
      throw new RangeError(`${text}: ${name} has no method ${action}.`);
    return (app) => {
      const instance =
        typeof controller === 'function' ? new (controller as new (app: App) => object)(app) : controller;
      return (instance as Record<string, Method>)[action]!.bind(instance);
    };
  }
}
