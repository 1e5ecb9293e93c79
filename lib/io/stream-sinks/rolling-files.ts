import { dirname } from 'node:path';
import { mapLimited } from '../../fs/map-limited';
import type { Files } from '../../fs/systems/files';
import { localFileSystem } from '../../fs/systems/local';
import { contentChunks } from '../../fs/systems/staging/content';
import { schemeOf, shown } from '../../fs/systems/url';
import type { CheckpointMark, SinkStream, StreamOptions } from '../../plan/streaming-sink';
import type { WindowTicket } from '../files/event-time';
import { batchesByName, fileContent, type StagedBatch } from '../files/keyed-content';
import type { Encoding, KeyedPart } from '../files/keyed-part';
import { batchesIn, frameOf } from './batch-log';
import { checkVersion, type Outbox, OUTBOX_VERSION, type Staged, type Versioned } from './outbox';
import { checkpointLabel, paneOf, windowLabel } from './panes';

interface Waiting extends Staged {
  /** What stands for the `*`. */
  readonly label: string;
  /** The watermark at which it is whole. Null if it is so at once. */
  readonly until: number | null;
}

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
  readonly #pattern: string;
  readonly #encoding: Encoding<never>;
  readonly #outbox: Outbox;
  readonly #files: Files;
  readonly #streamId: string;
  #held: readonly Waiting[] = [];
  #closedUpTo = -Number.MAX_VALUE;

  constructor(pattern: string, encoding: Encoding<never>, outbox: Outbox, { files, streamId }: StreamOptions) {
    this.#pattern = pattern;
    this.#encoding = encoding;
    this.#outbox = outbox;
    this.#files = files;
    this.#streamId = streamId;
    this.ticket = { windowParts: outbox.partPrefix, isStream: true };
  }

  async prepare({ number, watermark }: CheckpointMark, parts: readonly KeyedPart[]): Promise<Pending> {
    const fresh = new Map<string, { readonly until: number | null; readonly batches: StagedBatch[] }>();
    for (const [name, batches] of batchesByName(parts)) {
      const { label, until } = this.#place(name, number);
      fresh.set(label, { until, batches: [...(fresh.get(label)?.batches ?? []), ...batches] });
    }
    const all = new Map(this.#held.map((waiting) => [waiting.label, waiting]));
    await mapLimited([...fresh], async ([label, { until, batches }]) => {
      all.set(label, { ...(await this.#outbox.stage(number, frameOf(batches), all.get(label))), label, until });
    });
    await this.#outbox.seal(parts);
    // JSON has no infinities.
    const closedUpTo = Math.max(this.#closedUpTo, Math.min(watermark, Number.MAX_VALUE));
    const isReady = ({ until }: Waiting): boolean => until === null || until <= closedUpTo;
    const waiting = [...all.keys()].sort().map((label) => all.get(label)!);
    const held = waiting.filter((each) => !isReady(each));
    return { version: OUTBOX_VERSION, ready: waiting.filter(isReady), held, closedUpTo };
  }

  async commit({ number }: CheckpointMark, pending: Pending): Promise<string[]> {
    checkVersion(pending);
    ({ held: this.#held, closedUpTo: this.#closedUpTo } = pending);
    if (pending.ready.length === 0) return [];
    return (await this.#outbox.deliver(number, pending.ready, () => this.#publish(pending.ready))) ?? [];
  }

  discardStaged(): Promise<void> {
    return this.#outbox.discardAllBut(this.#held);
  }

  async close(): Promise<void> {}

  #place(batchName: string, checkpoint: number): Pick<Waiting, 'label' | 'until'> {
    const pane = paneOf(batchName);
    // Two streams may share a pattern, and so may the runs of a job with no checkpoint folder.
    if (!pane) return { label: `${this.#streamId.slice(0, 8)}-${checkpointLabel(checkpoint)}`, until: null };
    const { window } = pane;
    // An element that was never grouped is always on time by its pane.
    const timing = pane.timing === 'onTime' && window.end <= this.#closedUpTo ? 'late' : pane.timing;
    if (timing === 'onTime') return { label: windowLabel(window), until: window.end };
    return { label: `${windowLabel(window)}-${timing}-${checkpointLabel(checkpoint)}`, until: null };
  }

  async #publish(ready: readonly Waiting[]): Promise<string[]> {
    const isLocal = schemeOf(this.#pattern) === undefined;
    const written = await mapLimited(ready, async (waiting) => {
      const batches = await batchesIn(await this.#outbox.pathOf(waiting), waiting.bytes);
      const path = this.#pattern.replace('*', waiting.label);
      const content = await fileContent(this.#files, batches, this.#encoding);
      await this.#files.write(path, contentChunks(localFileSystem, content));
      if (isLocal) await this.#outbox.sync(path);
      return shown(path);
    });
    if (isLocal) await this.#outbox.sync(dirname(this.#pattern));
    return written;
  }
}
