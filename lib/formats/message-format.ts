/** The key under which a message format keeps its workings, which are not public API. */
export const MESSAGE_FORMAT: unique symbol = Symbol.for('millrace.messageFormat');

/** How a value becomes the bytes of one message, and back. */
export interface MessageFormat<Value> {
  readonly [MESSAGE_FORMAT]: MessageCodec<Value>;
}

export interface MessageCodec<Value, Ticket = unknown> {
  /** Credentials, such as a schema registry's, which the connector hides with its own. */
  readonly secrets?: readonly string[];
  /**
   * @internal Runs in a worker, and returns a promise only if it must look a schema up. An error makes the message a dead letter,
   * unless it is a `fatal` fault. The bytes are part of a larger buffer, so the value must not keep them.
   */
  decode(bytes: Buffer, signal: AbortSignal): Value | Promise<Value>;
  /** Runs in the driver when a sink begins. `subject` is such as `orders-value`. Returns plain JSON data. */
  register?(subject: string, signal: AbortSignal): Promise<Ticket>;
  /** Runs in a worker, with what `register` returned. The function throws for a value that the format cannot hold. */
  encoder(ticket: Ticket): Encode<Value>;
}

/** Typed as a method, so that a format of any values is one of `unknown`. */
type Encode<Value> = { encode(value: Value): Uint8Array }['encode'];

export function isMessageFormat(value: unknown): value is MessageFormat<unknown> {
  return typeof value === 'object' && value !== null && MESSAGE_FORMAT in value;
}
