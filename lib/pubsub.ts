export { pubsub } from './connectors/pubsub/pubsub';
export type { PubSubReadOptions, PubSubWriteOptions } from './connectors/pubsub/options';
export type { PubSubMessage } from './connectors/pubsub/sink';
export type { PubSubRecord } from './connectors/pubsub/source';
