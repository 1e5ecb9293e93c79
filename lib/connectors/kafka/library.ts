import type * as Client from '@platformatic/kafka' with { 'resolution-mode': 'import' };
import { loadPeer } from '../../base/peer';
import { nativeImport } from '../../base/native-import';

export type { Base, Connection, MessageRecord, RecordsBatch } from '@platformatic/kafka' with {
  'resolution-mode': 'import',
};

// Only the client's connections, metadata and protocol are used. Checkpoints hold the offsets and the driver deals
// the partitions out, which leaves nothing for a consumer group to do.
export type Library = typeof Client;

const PEERS = { feature: 'millrace/kafka', packages: ['@platformatic/kafka@1'] };

let library: Library | undefined;

export async function loadLibrary(): Promise<Library> {
  const load = (): Promise<object> => import('@platformatic/kafka').catch(() => nativeImport('@platformatic/kafka'));
  return (library ??= (await loadPeer(PEERS, load)) as Library);
}
