import { Fault, type SourcePosition } from '../../base/fault';
import type { MessageCodec } from '../../formats/message-format';
import { type PositionMark, SOURCE, type Source, unboundedConnector } from '../../plan/source';
import type { OffsetReader, ReadOutcome, UnboundedConnector } from '../../plan/unbounded-source';
import { describeValue } from '../../schema/mismatch';
import type { Identity } from '../custom/identity';
import { Resource, type WireMessage } from './api';
import type { PubSubReadOptions } from './options';
import { type Batch, eventTime, type Offset, SubscriptionWatcher } from './watcher';

/** What a Pub/Sub source yields. */
export interface PubSubRecord<Value> {
  readonly value: Value;
  readonly attributes: Record<string, string>;
  /** Empty if it has none. */
  readonly orderingKey: string;
  /** The service's own. */
  readonly id: string;
  readonly publishTime: Date;
}

const MESSAGES_PER_CHECK_IN = 256;

export function pubSubSource(
  { label, address, secrets }: Identity,
  options: PubSubReadOptions,
  codec: MessageCodec<unknown>,
): Source<PubSubRecord<unknown>> {
  const unbounded: UnboundedConnector<PubSubRecord<unknown>, null, Offset, undefined, Batch> = {
    async watch(context) {
      const subscription = await Resource.open('subscription', options.subscription, options, context.signal);
      return new SubscriptionWatcher(subscription, options, context);
    },
    open: () => batchReader(options, codec),
  };
  return { [SOURCE]: unboundedConnector({ label, address, secrets: secrets.values }, unbounded) };
}

function batchReader(
  { subscription, timestampAttribute }: PubSubReadOptions,
  codec: MessageCodec<unknown>,
): OffsetReader<PubSubRecord<unknown>, Offset, Batch> {
  let current: WireMessage | undefined;
  return {
    mark(): PositionMark | undefined {
      const file = `${subscription}, message ${current?.messageId}`;
      return current && (async (): Promise<SourcePosition> => ({ file }));
    },
    async read(output, _, batch): Promise<ReadOutcome<Offset>> {
      let count = 0;
      for (current of batch!.messages) {
        const { data = '', attributes = {}, orderingKey = '', messageId, publishTime } = current;
        const time = eventTime(current, timestampAttribute);
        let record: PubSubRecord<unknown> | undefined;
        try {
          if (Number.isNaN(time)) throw noTime(timestampAttribute!, attributes);
          output.stamp(time);
          const value = await codec.decode(Buffer.from(data, 'base64'), output.signal);
          record = {
            value,
            attributes: { ...attributes },
            orderingKey,
            id: messageId!,
            publishTime: new Date(publishTime!),
          };
        } catch (error) {
          if (output.signal.aborted || (error instanceof Fault && error.fatal)) throw error;
          await output.reject(JSON.stringify(current), error as Error);
        }
        const wait =
          (record && output.emit(record)) ?? (++count % MESSAGES_PER_CHECK_IN ? undefined : output.checkIn());
        if (wait) await wait;
      }
      const { watermark, ...outcome } = batch!.outcome;
      // JSON has made null of -Infinity.
      return { ...outcome, watermark: watermark ?? -Infinity };
    },
  };
}

function noTime(name: string, attributes: Readonly<Record<string, string>>): Fault {
  if (!Object.hasOwn(attributes, name)) return new Fault(`The message has no attribute ${name}, for its event time.`);
  return new Fault(`The attribute ${name} holds ${describeValue(attributes[name])}, which is not a time.`, {
    hint: 'It must be epoch milliseconds, or such as 2024-03-01T09:00:00Z.',
  });
}
