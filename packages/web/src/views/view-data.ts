import { Model } from 'storm-orm';

/** Data as a template may see it. A model becomes its JSON, so no hidden field, with its included associations and its class's getters. */
export function viewData(value: unknown, seen = new Map<unknown, unknown>()): unknown {
  if (
    typeof value !== 'object' ||
    value === null ||
    value instanceof Date ||
    value instanceof URL ||
    value instanceof Uint8Array ||
    'toHTML' in value
  )
    return value;
  if (value instanceof Promise) throw new TypeError("A view's data holds a promise. Await it.");
  if (seen.has(value)) return seen.get(value);
  if (value instanceof Map) return viewData(Object.fromEntries(value), seen);
  if (Array.isArray(value) || value instanceof Set) {
    const items: unknown[] = [];
    seen.set(value, items);
    for (const item of value) items.push(viewData(item, seen));
    return items;
  }
  const isModel = value instanceof Model;
  const copy: Record<string, unknown> = {};
  seen.set(value, copy);
  for (const [key, part] of Object.entries(isModel ? value.toJSON() : value))
    Object.defineProperty(copy, key, { value: viewData(part, seen), enumerable: true, configurable: true });
  for (
    let holder: unknown = value;
    isModel && holder !== Model.prototype;
    holder = Object.getPrototypeOf(holder)
  ) {
    for (const [key, descriptor] of Object.entries(Object.getOwnPropertyDescriptors(holder)))
      if (descriptor.get && !Object.hasOwn(copy, key))
        Object.defineProperty(copy, key, { get: () => viewData(Reflect.get(value, key), seen) });
  }
  return copy;
}
