/** Plain JSON that tells a worker how to reach the driver. It is part of the Beam pipeline. */
export type DriverAddress =
  | { readonly kind: 'direct'; readonly host: string; readonly port: number; readonly key: string }
  | { readonly kind: 'mailbox'; readonly folder: string; readonly key: string; readonly heartbeatMs: number };

/** Answers one request within some seconds, and never rejects. */
export type Answer = (request: Buffer) => Promise<Buffer>;

/** Carries a worker's request to the driver at most once, and the answer back. Calls may overlap. */
export type Ask = (request: Buffer) => Promise<Buffer>;

/** Starts the driver's end. */
export type Relay = (answer: Answer) => Promise<{ readonly address: DriverAddress; close(): Promise<void> }>;
