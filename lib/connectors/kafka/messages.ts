/** What a Kafka source yields. */
export interface KafkaRecord<Value, Key = string> {
  readonly key: Key | null;
  readonly value: Value;
  /** A header is text if it is valid UTF-8, and bytes if not. Of several with one name, this has the last. */
  readonly headers: Record<string, string | Uint8Array | null>;
  readonly timestamp: Date;
  readonly topic: string;
  readonly partition: number;
  readonly offset: number;
}

/** What a Kafka sink takes. A record that was read is one too. */
export interface KafkaMessage<Value> {
  /** Picks the partition as Kafka's Java client does. Messages with no key are spread over all. */
  readonly key?: string | Uint8Array | null;
  readonly value: Value;
  readonly headers?: Readonly<Record<string, string | Uint8Array | null>>;
  /** By default, when it is sent. */
  readonly timestamp?: Date | number;
}
