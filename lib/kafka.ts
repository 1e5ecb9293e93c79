export { kafka } from './connectors/kafka/kafka';
export type { KafkaRecord } from './connectors/kafka/decode';
export type { KafkaMessage } from './connectors/kafka/encode';
export type { KafkaOptions } from './connectors/kafka/options';
