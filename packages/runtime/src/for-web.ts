// For storm-web, which needs this very version. Nothing here is for applications, and any release may change it.

export { onRollback } from './context/atomically.js';
export { observe } from './database/observe.js';
export { checkOptions } from './errors/options.js';
