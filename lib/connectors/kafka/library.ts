import type * as Client from '@platformatic/kafka' with { 'resolution-mode': 'import' };
import { loadPeer } from '../../base/peer';
import { nativeImport } from '../../base/native-import';

export type { Connection, ConnectionPool, Reader, Writer } from '@platformatic/kafka' with {
  'resolution-mode': 'import',
};

// The client gives connections, TLS, SASL, compression and the small requests. Its record batches corrupt timestamps,
// so those are ours (record-batch.ts). Checkpoints hold the offsets, which leaves nothing for its consumer to do.
export type Library = typeof Client;

const PEERS = { feature: 'millrace/kafka', packages: ['@platformatic/kafka@1'] };

let library: Library | undefined;

export async function loadLibrary(): Promise<Library> {
  const load = (): Promise<object> => import('@platformatic/kafka').catch(() => nativeImport('@platformatic/kafka'));
  return (library ??= (await loadPeer(PEERS, load)) as Library);
}
