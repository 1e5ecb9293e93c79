import { randomUUID } from 'node:crypto';
import type { Chunks } from '../../base/chunks';
import { SIGNATURE_BYTES, toUtf8 } from '../../formats/encoding';
import { changedFault } from '../../fs/file-version';
import { inflate } from '../../fs/gzip';
import { mapLimited } from '../../base/map-limited';
import { asFatal } from '../../fs/systems/access-fault';
import { collect } from '../../fs/systems/bytes';
import { asBuffer } from '../../base/chunks';
import type { FileAccess } from '../../fs/systems/file-access';
import type { FileInfo } from '../../fs/systems/file-system';
import type { Files } from '../../fs/systems/files';
import { findAll } from '../../fs/systems/match';
import { shown } from '../../fs/systems/url';
import type { SplitContext } from '../../plan/source';
import { copyInput, type Input, withHead } from './input';
import type { FileSettings } from '../../formats/options';
import type { Piece } from './piece';
import { type PieceBytes, streamedPiece } from './piece-bytes';
import type { Ranges, RemoteInputs } from './plan-splits';
import type { Reading } from './split-reader';
import { StreamedLines } from './streamed-lines';

const HEAD_BYTES = 64 * 1024;
const MAX_READ_AHEAD_BYTES = 16 * 1024 * 1024;

export interface UrlSource {
  inputs(context: SplitContext): RemoteInputs;
  reading(files: Files): Pick<Reading<unknown>, 'openPiece' | 'linesOf'>;
}

/** Reads text files at a URL. The driver reads only enough to cut them, and each worker fetches its own ranges. */
export function urlSource(url: string, { path: shownUrl, encoding }: FileSettings): UrlSource {
  const latestLines = new WeakMap<Files, StreamedLines>();

  async function* stored(
    files: Files,
    input: Omit<Input, 'skip'>,
    start: number,
    end?: number,
  ): AsyncGenerator<Buffer> {
    let at = start;
    try {
      // Restrictions hold no credentials: a worker has the whole URL from its own plan.
      const path = input.path === shownUrl ? url : input.path;
      for await (const chunk of files.stream(path, { start, end, version: input.remote?.pin })) {
        at += chunk.length;
        yield asBuffer(chunk);
      }
    } catch (error) {
      throw asFatal(error);
    }
    if (at !== (end ?? at)) throw changedFault(input.file);
  }

  const storedSize = ({ size, skip, packing }: Input): number => packing?.gzipBytes ?? size + skip;

  const unpacked = ({ file, packing }: Input, chunks: Chunks): Chunks =>
    packing ? toUtf8(packing.gzipBytes ? inflate(chunks) : chunks, packing.encoding, file) : chunks;

  /** A packed input can be read only from 0 to its end. */
  const text = (files: Files, input: Input, start: number, end: number): Chunks =>
    unpacked(input, stored(files, input, input.skip + start, input.packing ? storedSize(input) : input.skip + end));

  /** In requests that start small, since most callers want only the first lines. */
  async function* growing(files: Files, input: Input): AsyncGenerator<Buffer> {
    for (
      let at = input.skip, size = HEAD_BYTES;
      at < storedSize(input);
      size = Math.min(size * 4, MAX_READ_AHEAD_BYTES)
    ) {
      yield await collect(stored(files, input, at, (at = Math.min(at + size, storedSize(input)))));
    }
  }

  /** Fetches ever more at once while reads follow one another. */
  function ranges(files: Files, input: Input): Ranges {
    let [start, size] = [0, HEAD_BYTES];
    let held: Buffer = Buffer.alloc(0);
    return {
      async read(position: number, length: number): Promise<Buffer> {
        if (position < start || position + length > start + held.length) {
          const follows = position >= start && position <= start + held.length;
          size = follows ? Math.min(Math.max(size, length) * 2, MAX_READ_AHEAD_BYTES) : HEAD_BYTES;
          const end = Math.min(position + Math.max(size, length), storedSize(input));
          [start, held] = [position, await collect(stored(files, input, position, end))];
        }
        return held.subarray(position - start, position - start + length);
      },
      close: async () => undefined,
    };
  }

  async function open({ path, size, version: pin }: FileInfo, context: SplitContext): Promise<Input> {
    const file = shown(path);
    // With no version, no checkpoint may take it for the same file.
    const version = pin ?? randomUUID();
    const input = { file, path: path === url ? file : path, version, isCopy: false, size: size ?? 0, remote: { pin } };
    if (size === undefined) return copyInput(file, stored(context.files, input, 0), encoding, context);
    return withHead(input, await collect(stored(context.files, input, 0, Math.min(size, SIGNATURE_BYTES))), encoding);
  }

  // Kept from split to split, so that a worker counts the lines of a large file once.
  function linesOf(files: Files, input: Input): StreamedLines {
    const known = latestLines.get(files);
    if (known?.input.path === input.path && known.input.version === input.version) return known;
    const lasting = (files as FileAccess).withoutSignal();
    const lines = new StreamedLines(input, (start, end) => text(lasting, input, start, end));
    latestLines.set(files, lines);
    return lines;
  }

  return {
    inputs: (context) => ({
      find: async () => mapLimited(await findAll(context.files, url), (file) => open(file, context)),
      head: (input) => unpacked(input, growing(context.files, input)),
      ranges: (input) => ranges(context.files, input),
    }),
    reading: (files) => ({
      linesOf: (input) => linesOf(files, input),
      openPiece({ input, start, end }: Piece): PieceBytes {
        if (!input.packing) return streamedPiece(input, text(files, input, start, end), 0);
        return streamedPiece(input, linesOf(files, input).counting(text(files, input, 0, end)), start);
      },
    }),
  };
}
