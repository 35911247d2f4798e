export { copyToVolatile } from './testing/copy-to-volatile.js';
export { countQueries } from './testing/count-queries.js';
export { fixture, type FixtureAttributes } from './testing/fixture.js';
export { onLoaderOfModel } from './testing/loader-wrappers.js';
export { ObjectWrapper, ObjectWrapperError, type Stub, type Wrapper } from './testing/object-wrapper.js';
export {
  mochaHooks,
  testDatabaseHooks,
  useTestDatabase,
  type TestDatabase,
  type TestDatabaseHooks,
  type TestDatabaseOptions,
} from './testing/use-test-database.js';
