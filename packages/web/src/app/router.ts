import { endpointOf, type Route } from './route.js';

/** A route, and what its pattern found in a path. */
export interface RouteMatch {
  readonly route: Route;
  readonly params: Readonly<Record<string, string>>;
  readonly variables: readonly string[];
}

interface Node {
  readonly routes: [order: number, route: Route][];
  readonly children: Map<string, Node>;
}

const newNode = (): Node => ({ routes: [], children: new Map() });

/** Finds the routes of a path. Extend it, and give it to `setRouter`, to match in another way. */
export class Router {
  /** By the fixed segments that a pattern begins with, so that few patterns are tried. */
  readonly #root = newNode();
  #count = 0;

  add(route: Route): void {
    let node = this.#root;
    for (const segment of endpointOf(route).pattern.lead) {
      if (!node.children.has(segment)) node.children.set(segment, newNode());
      node = node.children.get(segment)!;
    }
    node.routes.push([this.#count++, route]);
  }

  /** The routes of every method that match a normalised path, in the order in which they were added. */
  match(path: string): RouteMatch[] {
    const found: (RouteMatch & { order: number })[] = [];
    const segments = path.split('/');
    for (
      let [node, depth]: [Node | undefined, number] = [this.#root, 1];
      node;
      node = node.children.get(segments[depth++]!)
    ) {
      for (const [order, route] of node.routes) {
        const captures = endpointOf(route).pattern.match(path);
        if (captures) found.push({ order, route, params: captures.params, variables: captures.variables });
      }
    }
    return found.length > 1 ? found.sort((a, b) => a.order - b.order) : found;
  }
}
