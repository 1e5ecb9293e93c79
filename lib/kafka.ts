export { kafka } from './connectors/kafka/kafka';
export type { KafkaMessage, KafkaRecord } from './connectors/kafka/messages';
export type { KafkaOptions } from './connectors/kafka/options';
