export {
  EventHandler,
  type EventDispatcher,
  type EventMeta,
  type EventStatus,
  type Listener,
} from './events/event-handler.js';
