import type { MessageFormat } from '../../formats/message-format';
import type { Sink } from '../../plan/sink';
import type { Source } from '../../plan/source';
import type { Formatted } from '../message-values';
import { boundedSource } from './bounded-source';
import { Cluster } from './cluster';
import type { KafkaRecord } from './decode';
import type { KafkaMessage } from './encode';
import { checkKafkaOptions, type KafkaOptions } from './options';
import { kafkaSink } from './sink';
import { streamSource } from './source';

type Brokers = string | readonly string[];
type ValueOf<Options> = Formatted<Options> | (Options extends { readonly tombstones: true } ? null : never);
type KeyOf<Options> = Options extends { readonly keyFormat: MessageFormat<infer Key> }
  ? Key
  : Options extends { readonly keyFormat: 'bytes' }
    ? Uint8Array
    : string;
type FormattedKey<Options> = Options extends { readonly keyFormat: MessageFormat<infer Key> } ? Key : never;

/**
 * A Kafka topic, to read or to write. `brokers` is `host:port`, or several with commas between them.
 *
 * @example
 * p.read(kafka('localhost:9092', { topic: 'orders', schema: Order })).map((record) => record.value);
 */
export function kafka<const Options extends KafkaOptions>(
  brokers: Brokers,
  options: Options,
): Source<KafkaRecord<ValueOf<Options>, KeyOf<Options>>> & Sink<KafkaMessage<ValueOf<Options>, FormattedKey<Options>>>;
export function kafka(brokers: Brokers, options: KafkaOptions): Source<unknown> & Sink<never> {
  checkKafkaOptions(brokers, options);
  const connect = (): Cluster => new Cluster(brokers, options);
  const { until } = options;
  return {
    ...(until === undefined ? streamSource(connect, options) : boundedSource(connect, options, until)),
    ...kafkaSink(connect, options),
  };
}
