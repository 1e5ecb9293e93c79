import { appendFile, readdir, readFile, rm, truncate } from 'node:fs/promises';
import { join } from 'node:path';
import { makeFolders, syncFile, syncFolder } from '../../base/atomic-write';
import { Fault } from '../../base/fault';

/** The end of the log at some moment. */
export interface LogPosition {
  readonly segment: number;
  readonly bytes: number;
}

export const EMPTY_LOG: LogPosition = { segment: 0, bytes: 0 };

/** The ids are forgotten in so many steps. */
const SEGMENTS = 10;

/**
 * The ids of recent messages. They are too many to store in each checkpoint, so they are appended to a log beside it,
 * and the checkpoint has only a position. A segment is a file `ids-v1-N` whose lines are JSON arrays.
 */
export class SeenIds {
  position: LogPosition;
  readonly #folder: string | undefined;
  readonly #segmentMs: number;
  /** The newest first. */
  readonly #segments: Set<string>[] = [];
  #unsaved: string[] = [];
  #segmentSince = performance.now();

  private constructor(folder: string | undefined, rememberMs: number, position: LogPosition) {
    this.#folder = folder;
    this.#segmentMs = rememberMs / SEGMENTS;
    this.position = position;
  }

  /** Drops what was logged after `position`. With no folder, ids are kept in memory alone. */
  static async open(folder: string | undefined, rememberMs: number, position: LogPosition): Promise<SeenIds> {
    const seen = new SeenIds(folder, rememberMs, position);
    if (folder === undefined) return seen;
    await makeFolders(folder, 0o700);
    await seen.#remove((segment) => segment > position.segment);
    for (let segment = position.segment; segment >= Math.max(0, position.segment - SEGMENTS); segment--) {
      seen.#segments.push(
        await readSegment(seen.#pathOf(segment), segment === position.segment ? position.bytes : undefined),
      );
    }
    return seen;
  }

  /** False for a repeat. */
  add(id: string): boolean {
    if (this.#segments.some((ids) => ids.has(id))) return false;
    (this.#segments[0] ??= new Set()).add(id);
    this.#unsaved.push(id);
    return true;
  }

  /** Logs what has been added, which moves `position` on. */
  async save(): Promise<void> {
    if (this.#unsaved.length === 0) return;
    const line = Buffer.from(`${JSON.stringify(this.#unsaved)}\n`);
    const { segment, bytes } = this.position;
    this.#unsaved = [];
    if (this.#folder !== undefined) {
      await appendFile(this.#pathOf(segment), line, { mode: 0o600 });
      await syncFile(this.#pathOf(segment));
      if (bytes === 0) await syncFolder(this.#folder);
    }
    this.position = { segment, bytes: bytes + line.length };
    if (performance.now() - this.#segmentSince < this.#segmentMs) return;
    this.#segmentSince = performance.now();
    this.position = { segment: segment + 1, bytes: 0 };
    this.#segments.unshift(new Set());
    this.#segments.splice(SEGMENTS + 1);
  }

  /** No run will start before this position. */
  async release({ segment: oldest }: LogPosition): Promise<void> {
    if (this.#folder !== undefined) await this.#remove((segment) => segment < oldest - SEGMENTS);
  }

  async #remove(chosen: (segment: number) => boolean): Promise<void> {
    for (const name of await readdir(this.#folder!)) {
      if (chosen(Number(name.split('-').at(-1)))) await rm(join(this.#folder!, name), { force: true });
    }
  }

  #pathOf(segment: number): string {
    return join(this.#folder!, `ids-v1-${segment}`);
  }
}

async function readSegment(path: string, length: number | undefined): Promise<Set<string>> {
  if (length === 0) return rm(path, { force: true }).then(() => new Set());
  try {
    const bytes = await readFile(path);
    if (length !== undefined && bytes.length < length) throw new Error('It is cut short.');
    if (length !== undefined) await truncate(path, length);
    const lines = bytes.subarray(0, length).toString().trimEnd().split('\n');
    return new Set(lines.flatMap((line) => JSON.parse(line) as string[]));
  } catch (cause) {
    throw new Fault(`The checkpoint has lost the ids of recent messages: ${path} is missing or damaged.`, {
      hint: 'Restore the whole checkpoint folder, or start again with an empty one.',
      cause,
    });
  }
}
