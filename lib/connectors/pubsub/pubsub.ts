import type { Sink } from '../../plan/sink';
import type { Source } from '../../plan/source';
import { identify } from '../custom/identity';
import { secretsOf } from '../google';
import { type Formatted, valueCodec } from '../message-values';
import { checkPubSubOptions, type PubSubReadOptions, type PubSubWriteOptions } from './options';
import { type PubSubMessage, pubSubSink } from './sink';
import { type PubSubRecord, pubSubSource } from './source';

/**
 * The messages of a subscription, as a stream. Each is acknowledged once a checkpoint holds its effects.
 * @example p.read(pubsub({ subscription: 'orders', schema: Order })).map((record) => record.value)
 */
export function pubsub<const Options extends PubSubReadOptions>(
  options: Options,
): Source<PubSubRecord<Formatted<Options>>>;
/**
 * A topic, to publish to at each checkpoint.
 * @example totals.map((value) => ({ value })).write(pubsub({ topic: 'totals', schema: Total }))
 */
export function pubsub<const Options extends PubSubWriteOptions>(
  options: Options,
): Sink<PubSubMessage<Formatted<Options>>>;
export function pubsub(options: PubSubReadOptions | PubSubWriteOptions): Source<unknown> | Sink<never> {
  checkPubSubOptions(options);
  const codec = valueCodec(options);
  const address = 'subscription' in options ? options.subscription : options.topic;
  const secrets = [...secretsOf(options), ...(codec.secrets ?? [])];
  const identity = identify('pubsub', { name: address.split('/').at(-1) || address, address, secrets }, []);
  return 'subscription' in options ? pubSubSource(identity, options, codec) : pubSubSink(identity, options, codec);
}
