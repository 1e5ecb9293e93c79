import { mapLimited } from '../../base/map-limited';
import type { FileContent } from '../../fs/systems/files';
import type { CheckpointMark, SinkStream } from '../../plan/streaming-sink';
import type { WindowTicket } from '../files/event-time';
import { batchesByName, fileContent, type StagedBatch } from '../files/keyed-content';
import type { Encoding, KeyedPart } from '../files/keyed-part';
import { batchesIn, frameOf } from './batch-log';
import { checkVersion, OUTBOX_VERSION, type Staged, type Versioned } from './outbox';
import type { OutputFolder } from './output-folder';
import { checkpointLabel, keyOf, paneOf, windowLabel, type WindowPane } from './panes';

/** How a sink names and encodes its files. The key is empty, except for `filesByKey`. */
export interface FileNaming {
  nameOf(key: string, label: string): string;
  encodingOf(key: string): Encoding<never>;
}

interface Place {
  readonly name: string;
  readonly key: string;
  /** The end of its window, if it is the on-time file. It is whole once the watermark is there. */
  readonly until: number | null;
}

type Waiting = Place & Staged;

interface Pending extends Versioned {
  readonly ready: readonly Waiting[];
  readonly held: readonly Waiting[];
  /** The windows that end by this time have had their on-time file. */
  readonly closedUpTo: number;
}

/**
 * Writes a stream as files that appear whole and never change. A window's on-time records wait until the watermark
 * has passed its end. Its early and late panes, and records with no window, make a file at each checkpoint.
 */
export class RollingFiles implements SinkStream<WindowTicket, KeyedPart, Pending> {
  readonly ticket: WindowTicket;
  readonly #folder: OutputFolder;
  readonly #naming: FileNaming;
  readonly #streamId: string;
  #held: readonly Waiting[] = [];
  /** JSON has no infinities. */
  #closedUpTo = -Number.MAX_VALUE;

  constructor(folder: OutputFolder, naming: FileNaming, streamId: string) {
    this.#folder = folder;
    this.#naming = naming;
    this.#streamId = streamId;
    this.ticket = { windowParts: folder.outbox.partPrefix, isStream: true };
  }

  async prepare({ number, watermark }: CheckpointMark, parts: readonly KeyedPart[]): Promise<Pending> {
    const { outbox } = this.#folder;
    const fresh = new Map<string, { readonly place: Place; readonly batches: StagedBatch[] }>();
    for (const [batchName, batches] of batchesByName(parts)) {
      const place = this.#place(keyOf(batchName), paneOf(batchName), number);
      fresh.set(place.name, { place, batches: [...(fresh.get(place.name)?.batches ?? []), ...batches] });
    }
    const all = new Map(this.#held.map((waiting) => [waiting.name, waiting]));
    await mapLimited([...fresh.values()], async ({ place, batches }) => {
      all.set(place.name, { ...place, ...(await outbox.stage(number, frameOf(batches), all.get(place.name))) });
    });
    await outbox.seal(parts);
    const waiting = [...all.keys()].sort().map((name) => all.get(name)!);
    // A drain closes the windows that there are, and no later ones: the job may yet be resumed.
    const reached = watermark < Infinity ? [watermark] : waiting.map(({ until }) => until ?? -Infinity);
    const closedUpTo = reached.reduce((a, b) => Math.max(a, b), this.#closedUpTo);
    const isReady = ({ until }: Waiting): boolean => until === null || until <= closedUpTo;
    const held = waiting.filter((each) => !isReady(each));
    return { version: OUTBOX_VERSION, ready: waiting.filter(isReady), held, closedUpTo };
  }

  async commit({ number }: CheckpointMark, pending: Pending): Promise<string[]> {
    checkVersion(pending);
    ({ held: this.#held, closedUpTo: this.#closedUpTo } = pending);
    const { ready } = pending;
    if (ready.length === 0) return [];
    const publish = (): Promise<string[]> => this.#folder.publish(ready, (waiting) => this.#contentOf(waiting));
    return (await this.#folder.outbox.deliver(number, ready, publish)) ?? [];
  }

  discardStaged(): Promise<void> {
    return this.#folder.outbox.discardAllBut(this.#held);
  }

  async close(): Promise<void> {}

  #place(key: string, pane: WindowPane | undefined, checkpoint: number): Place {
    const at = (label: string, until: number | null = null): Place => ({
      name: this.#naming.nameOf(key, label),
      key,
      until,
    });
    // Two streams may share a pattern, and so may the runs of a job with no checkpoint folder.
    if (!pane) return at(`${this.#streamId.slice(0, 8)}-${checkpointLabel(checkpoint)}`);
    const { window } = pane;
    // An element that was never grouped is always on time by its pane.
    const timing = pane.timing === 'onTime' && window.end <= this.#closedUpTo ? 'late' : pane.timing;
    if (timing === 'onTime') return at(windowLabel(window), window.end);
    return at(`${windowLabel(window)}-${timing}-${checkpointLabel(checkpoint)}`);
  }

  async #contentOf(waiting: Waiting): Promise<FileContent> {
    const { outbox, files } = this.#folder;
    const batches = await batchesIn(await outbox.pathOf(waiting), waiting.bytes);
    return fileContent(files, batches, this.#naming.encodingOf(waiting.key));
  }
}
