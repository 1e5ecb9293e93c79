import { constants } from 'node:fs';
import { type FileHandle, open, readdir, readFile, rm, stat } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { makeFolders, syncFolder, writeAtomically } from '../../../base/atomic-write';
import { Fault } from '../../../base/fault';
import type { Chunks } from '../../../base/chunks';
import { fileFault } from '../../../fs/file-fault';
import { mapLimited } from '../../../base/map-limited';
import { CODECS } from '../../../formats/compression';
import type { FileContent } from '../../../fs/systems/files';
import { localFileSystem } from '../../../fs/systems/local';
import { contentChunks } from '../../../fs/staging/content';
import { HiddenFolder } from '../../../fs/staging/hidden-folder';
import type { BeginOptions, SinkWriter, WriterContext } from '../../../plan/sink';
import type { WriteFormat } from '../../../formats/format';
import { rangesOf, sectionsByFile } from './content';
import { type Part, partFile, partWriter } from './part-writer';

/** The first bytes of a file in the outbox. Any after them are from a checkpoint that was never stored. */
export interface Staged {
  readonly file: string;
  readonly bytes: number;
}

/** What a sink with an outbox keeps in a checkpoint. */
export interface Versioned {
  readonly version: 1 | typeof OUTBOX_VERSION;
}

export const OUTBOX_VERSION = 2;

const COMMITTED = 'committed';

/**
 * Where a stream's output waits, beside the checkpoint that names it.
 *
 *     workers: part-… ─► prepare: staged-… ─► the checkpoint is stored ─► commit: the target, then `committed`
 */
export class Outbox {
  /** What the path of each part starts with. */
  readonly partPrefix: string;
  /** Removes a temporary outbox. */
  readonly close: () => Promise<void>;
  readonly #folder: string;
  readonly #durable: boolean;
  /** Staged in this run, and so perhaps named by a checkpoint whose commit failed. */
  readonly #undelivered = new Set<string>();
  #made = 0;

  private constructor(folder: string, durable: boolean, close: () => Promise<void>) {
    this.#folder = folder;
    this.#durable = durable;
    this.partPrefix = join(folder, 'part-');
    this.close = close;
  }

  /** A bounded input gets a temporary one. */
  static async open({ stream }: BeginOptions): Promise<Outbox> {
    if (!stream) {
      const hidden = await HiddenFolder.make(tmpdir());
      return new Outbox(hidden.path, false, () => hidden.remove());
    }
    const outbox = new Outbox(stream.folder, stream.durable, async () => {});
    await outbox.#writing(() => makeFolders(stream.folder));
    return outbox;
  }

  /** Stages the records of parts as one run of bytes. Gives nothing if there are none. */
  async stageRecords(checkpoint: number, all: readonly (Part | null)[]): Promise<Staged | undefined> {
    const sections = sectionsByFile(all).get('');
    if (!sections) return undefined;
    const staged = await this.stage(checkpoint, sections.flatMap(rangesOf));
    await this.seal(sections);
    return staged;
  }

  /** Adds content to a staged file, or to a new one. */
  async stage(checkpoint: number, content: FileContent, earlier?: Staged): Promise<Staged> {
    if (earlier) await this.pathOf(earlier);
    let { file, bytes } = earlier ?? { file: `staged-${checkpoint}-${this.#made++}`, bytes: 0 };
    this.#undelivered.add(file);
    await this.#writing(async () => {
      const handle = await open(join(this.#folder, file), constants.O_RDWR | constants.O_CREAT, 0o600);
      try {
        bytes = await writeAt(handle, bytes, contentChunks(localFileSystem, content));
        if (this.#durable) await handle.datasync();
      } finally {
        await handle.close();
      }
    });
    return { file, bytes };
  }

  /** Ends a `prepare`, whose parts are all in staged files now. */
  async seal(parts: readonly { readonly path: string }[]): Promise<void> {
    if (parts.length === 0) return;
    if (this.#durable) await this.#writing(() => syncFolder(this.#folder));
    await mapLimited(parts, ({ path }) => rm(path, { force: true }));
  }

  /** Guards against a staged file that something else has removed or cut short. */
  async pathOf({ file, bytes }: Staged): Promise<string> {
    const path = join(this.#folder, file);
    if (((await stat(path).catch(() => undefined))?.size ?? -1) >= bytes) return path;
    throw new Fault(`The checkpoint has lost output that was still to be written: ${path} is missing or cut short.`, {
      hint: 'Restore the whole checkpoint folder, or start again with an empty one.',
    });
  }

  async *read(staged: Staged): Chunks {
    yield* localFileSystem.read(await this.pathOf(staged), { end: staged.bytes });
  }

  /** Does a checkpoint's work, unless an earlier run finished it, and then removes the files that it used. */
  async deliver<R>(checkpoint: number, used: readonly Staged[], work: () => Promise<R>): Promise<R | undefined> {
    const mark = join(this.#folder, COMMITTED);
    const result = Number(await readFile(mark, 'utf8').catch(() => 0)) >= checkpoint ? undefined : await work();
    await this.#writing(async () => {
      await writeAtomically(mark, String(checkpoint), { durable: this.#durable });
      await mapLimited(used, ({ file }) => rm(join(this.#folder, file), { force: true }));
    });
    for (const { file } of used) this.#undelivered.delete(file);
    return result;
  }

  async discardAllBut(kept: readonly Staged[]): Promise<void> {
    const names = new Set([COMMITTED, ...this.#undelivered, ...kept.map(({ file }) => file)]);
    await this.#writing(async () => {
      const stale = (await readdir(this.#folder)).filter((name) => !names.has(name));
      await mapLimited(stale, (name) => rm(join(this.#folder, name), { force: true }));
    });
  }

  async #writing(work: () => Promise<unknown>): Promise<void> {
    await work().catch((error: unknown) => Promise.reject(fileFault(error, 'write', this.#folder)));
  }
}

export function checkVersion({ version }: Versioned): void {
  if (version === 1 || version === OUTBOX_VERSION) return;
  throw new Fault(
    `The checkpoint holds output in format ${version}, but this Millrace reads format ${OUTBOX_VERSION}.`,
    {
      hint: 'Drain the job with the version of Millrace that wrote the checkpoint, then start with an empty folder.',
    },
  );
}

/** Writes an attempt's records to an outbox, for `stageRecords`. */
export function outboxWriter<T>(
  partPrefix: string,
  format: WriteFormat<T, unknown>,
  context: WriterContext,
): SinkWriter<T, Part | null> {
  return partWriter(partFile(partPrefix + context.attemptId, context), { format, codec: CODECS.none }, context);
}

/** Returns the position after the last byte. */
export async function writeAt(handle: FileHandle, start: number, chunks: AsyncIterable<Uint8Array>): Promise<number> {
  let position = start;
  for await (const chunk of chunks) {
    for (let at = 0; at < chunk.length;) {
      at += (await handle.write(chunk, at, chunk.length - at, position + at)).bytesWritten;
    }
    position += chunk.length;
  }
  return position;
}
