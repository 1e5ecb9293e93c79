import { open } from 'node:fs/promises';
import { mapLimited } from '../../../base/map-limited';
import { readAt } from '../../../fs/systems/bytes';
import type { FileContent } from '../../../fs/systems/files';
import type { BeginOptions, Committer, SinkCheckpoint } from '../../../plan/sink';
import { checkVersion, OUTBOX_VERSION, type Staged, type Versioned } from './outbox';
import { fileContent, rangesOf, sectionsByFile, sizeOf, type StagedSection } from './content';
import { OutputFolder } from './output-folder';
import { checkpointLabel, keyOf, paneOf, windowLabel, type WindowPane } from './panes';
import type { Encoding, Part, Ticket } from './part-writer';

/** How a sink names and encodes its files. The key is empty, except for `filesByKey`. */
export interface FileNaming {
  nameOf(key: string, label: string): string;
  encodingOf(key: string): Encoding;
}

/** A file of the output. */
interface Target {
  readonly name: string;
  readonly key: string;
  /** The end of its window, if it is the on-time file. It is whole once the watermark is there. */
  readonly until: number | null;
}

type Waiting = Target & Staged;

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
export class RollingFiles implements Committer<Ticket, Part, Pending> {
  readonly ticket: Ticket;
  readonly #folder: OutputFolder;
  readonly #naming: FileNaming;
  readonly #streamId: string;
  #held: readonly Waiting[] = [];
  /** JSON has no infinities. */
  #closedUpTo = -Number.MAX_VALUE;

  private constructor(folder: OutputFolder, naming: FileNaming, streamId: string) {
    this.#folder = folder;
    this.#naming = naming;
    this.#streamId = streamId;
    this.ticket = { partPrefix: folder.outbox.partPrefix, isStream: true, byWindow: true };
  }

  static async begin(root: string, naming: FileNaming, options: BeginOptions): Promise<RollingFiles> {
    return new RollingFiles(await OutputFolder.open(root, options), naming, options.stream!.id);
  }

  async prepare({ number, watermark }: SinkCheckpoint, parts: readonly Part[]): Promise<Pending> {
    const { outbox } = this.#folder;
    const targets = new Map<string, Target>();
    const fresh = sectionsByFile(parts, (section) => {
      const target = this.#targetOf(keyOf(section), paneOf(section), number);
      targets.set(target.name, target);
      return target.name;
    });
    const all = new Map(this.#held.map((waiting) => [waiting.name, waiting]));
    await mapLimited([...fresh], async ([name, sections]) => {
      all.set(name, { ...targets.get(name)!, ...(await outbox.stage(number, frameOf(sections), all.get(name))) });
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

  async commit({ number }: SinkCheckpoint, pending: Pending): Promise<string[]> {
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

  #targetOf(key: string, pane: WindowPane | undefined, checkpoint: number): Target {
    const at = (label: string, until: number | null = null): Target => ({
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
    const sections = await sectionsInFrames(await outbox.pathOf(waiting), waiting.bytes);
    return fileContent(files, sections, this.#naming.encodingOf(waiting.key));
  }
}

// A waiting file is staged as one frame for each checkpoint:
//
//   length of the index (4 bytes) │ index: JSON, [bytes, shape, is loose] for each section │ the sections
//
// Version 1 of the outbox has no loose sections, and so no third item.
type Index = [bytes: number, shape: unknown, isLoose?: boolean][];

const LENGTH_BYTES = 4;

function frameOf(sections: readonly StagedSection[]): FileContent {
  const index = Buffer.from(JSON.stringify(sections.flatMap(entriesOf)));
  const length = Buffer.alloc(LENGTH_BYTES);
  length.writeUInt32LE(index.length);
  return [Buffer.concat([length, index]), ...sections.flatMap(rangesOf)];
}

/** Loose blocks stay apart, so that a few can be joined at a time. */
function entriesOf(section: StagedSection): Index {
  const { shape, ranges, isLoose } = section;
  return isLoose ? ranges.map(([start, end]) => [end - start, shape, true]) : [[sizeOf(section), shape]];
}

async function sectionsInFrames(path: string, bytes: number): Promise<StagedSection[]> {
  const handle = await open(path, 'r');
  try {
    const sections: StagedSection[] = [];
    for (let at = 0; at < bytes;) {
      const length = (await readAt(handle, at, LENGTH_BYTES)).readUInt32LE();
      const index = JSON.parse((await readAt(handle, at + LENGTH_BYTES, length)).toString()) as Index;
      at += LENGTH_BYTES + length;
      for (const [size, shape, isLoose] of index)
        sections.push({ path, shape, isLoose: isLoose || undefined, ranges: [[at, (at += size)]] });
    }
    return sections;
  } finally {
    await handle.close();
  }
}
