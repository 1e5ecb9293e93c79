import { pipeline } from '../../../lib';
import { kafka } from '../../../lib/kafka';
import type { KafkaCluster } from '../../servers/kafka';
import { QUICKLY } from '../live';

// What the tests of Kafka share.

export const EAGER = { pollEvery: 10 };
export const ONCE = { ...EAGER, endAfterIdle: 0 };
export const CODECS = ['gzip', 'snappy', 'lz4', 'zstd'];

export const values = (records: any) => records.map((record: any) => record.value);
export const numbered = (count: number, from = 0) => Array.from({ length: count }, (_, n) => String(from + n));
export const messages = (texts: string[], more: object = {}) => texts.map((value) => ({ value, ...more }));

export const write = (all: unknown[], sink: any, settings: object = {}) =>
  pipeline((p) => p.create(all).write(sink)).run({}, { ...QUICKLY, ...settings });

/** Makes the function that gives a source or sink of the cluster, by way of its relay. */
export const connectorsOf =
  (cluster: KafkaCluster) =>
  (topic: string | string[], options: object = ONCE): any =>
    kafka(cluster.relay.brokers, { topic, ...options });

/** The warnings that are emitted during each test. */
export function collectWarnings(): string[] {
  const warnings: string[] = [];
  let spy: jest.SpyInstance;
  beforeEach(() => {
    warnings.length = 0;
    spy = jest.spyOn(process, 'emitWarning').mockImplementation((warning) => void warnings.push(String(warning)));
  });
  afterEach(() => spy.mockRestore());
  return warnings;
}

/** A token with no signature, which is what a broker takes unless it is given a provider. */
export function tokenOf(sub: string): string {
  const parts = [{ alg: 'none' }, { sub, iat: 0, exp: Date.now() / 1000 + 3600 }];
  return `${parts.map((part) => Buffer.from(JSON.stringify(part)).toString('base64url')).join('.')}.`;
}
