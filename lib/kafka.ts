export { kafka } from './io/kafka/kafka';
export type { KafkaMessage, KafkaRecord } from './io/kafka/messages';
export type { KafkaOptions } from './io/kafka/options';
