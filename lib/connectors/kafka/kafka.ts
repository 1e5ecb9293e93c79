import type { Sink } from '../../plan/sink';
import type { Source } from '../../plan/source';
import type { Schema } from '../../schema/schema';
import type { Validator } from '../../schema/validator';
import { Cluster } from './cluster';
import type { KafkaRecord } from './decode';
import type { KafkaMessage } from './encode';
import { checkKafkaOptions, type KafkaOptions } from './options';
import { kafkaSink } from './sink';
import { kafkaSource } from './source';

type Brokers = string | readonly string[];
type Formatted<Options> = Options extends { readonly schema: Schema<infer Row> }
  ? Row
  : Options extends { readonly schema: Validator<infer Row> }
    ? Row
    : Options extends { readonly format: 'bytes' }
      ? Uint8Array
      : Options extends { readonly format: 'json' }
        ? unknown
        : string;
type ValueOf<Options> = Formatted<Options> | (Options extends { readonly tombstones: true } ? null : never);
type KeyOf<Options> = Options extends { readonly keyFormat: 'bytes' } ? Uint8Array : string;

/**
 * A Kafka topic, to read as a stream or to write. `brokers` is `host:port`, or several with commas between them.
 *
 * @example
 * p.read(kafka('localhost:9092', { topic: 'orders', schema: Order })).map((record) => record.value);
 */
export function kafka<const Options extends KafkaOptions>(
  brokers: Brokers,
  options: Options,
): Source<KafkaRecord<ValueOf<Options>, KeyOf<Options>>> & Sink<KafkaMessage<ValueOf<Options>>>;
export function kafka(brokers: Brokers, options: KafkaOptions): Source<unknown> & Sink<never> {
  checkKafkaOptions(brokers, options);
  return {
    ...kafkaSource(new Cluster(brokers, options), options),
    ...kafkaSink(new Cluster(brokers, options), options),
  };
}
