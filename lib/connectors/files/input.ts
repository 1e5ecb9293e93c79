import { open, stat } from 'node:fs/promises';
import { resolve } from 'node:path';
import { Fault } from '../../base/fault';
import type { Chunks } from '../../base/chunks';
import { fileChunks, readAt } from '../../fs/chunks';
import { detectEncoding, hasUtf8Mark, SIGNATURE_BYTES, toUtf8 } from '../../formats/encoding';
import { changedFault, versionOf } from '../../fs/file-version';
import { hasGzipName, hasGzipSignature, inflateFile } from '../../fs/gzip';
import { isStandardInput, spool, streamChunks } from '../../fs/spool';
import type { SplitContext } from '../../plan/source';

/** One input file, as plain JSON. Offsets count bytes of its text, as UTF-8 and after any byte-order mark. */
export interface Input {
  /** Its name in messages. */
  readonly file: string;
  /** Where its bytes are: the file itself, or a copy in the job's temporary folder. */
  readonly path: string;
  /** The size, time and inode of the original, or the digest of a stream. */
  readonly version: string;
  readonly isCopy: boolean;
  /** Set if it is read from a URL. `pin` is the version that every read asks for, if its store has versions. */
  readonly remote?: { readonly pin?: string };
  /** The length of the text; an estimate if it is packed. */
  readonly size: number;
  /** How many bytes of `path` come before the text. */
  readonly skip: number;
  /** Set if the bytes must be inflated or transcoded, and so can only be read from the top. */
  readonly packing?: { readonly gzipBytes?: number; readonly encoding?: string };
}

const USUAL_GZIP_RATIO = 4;
const MAX_GZIP_RATIO = 1032;

/** Looks at a file. A stream can be read only once, so it is copied first. */
export async function openInput(file: string, encoding: string | undefined, context: SplitContext): Promise<Input> {
  const stats = isStandardInput(file) ? undefined : await stat(file);
  // Files under /proc and the like claim to be empty.
  if (stats?.isDirectory() || (stats?.isFile() && stats.size > 0)) {
    return sniff({ file, path: resolve(file), version: versionOf(stats), isCopy: false, size: stats.size }, encoding);
  }
  const chunks = stats?.isFile() ? fileChunks(file) : streamChunks(file, context.signal);
  return copyInput(stats ? file : 'stdin', chunks, encoding, context);
}

export async function copyInput(
  file: string,
  chunks: Chunks,
  encoding: string | undefined,
  context: SplitContext,
): Promise<Input> {
  const { path, size, digest } = await spool(chunks, context.tempDir, context.signal);
  return sniff({ file, path, version: digest, isCopy: true, size }, encoding);
}

async function sniff(input: Omit<Input, 'skip'>, given: string | undefined): Promise<Input> {
  const { size } = input;
  const handle = await open(input.path, 'r');
  try {
    const head = await readAt(handle, 0, Math.min(size, SIGNATURE_BYTES));
    // The trailer has the length of the last member only, and only its low 32 bits.
    const claimed = hasGzipSignature(head) && size >= 4 ? (await readAt(handle, size - 4, 4)).readUInt32LE() : 0;
    return withHead(input, head, given, claimed);
  } finally {
    await handle.close();
  }
}

/** Adds what its first bytes say. `claimed` is the inflated size, by a gzip trailer. */
export function withHead(input: Omit<Input, 'skip'>, head: Buffer, given: string | undefined, claimed = 0): Input {
  const { file, size } = input;
  if (hasGzipSignature(head)) {
    const estimate = Math.max(size * USUAL_GZIP_RATIO, Math.min(claimed, size * MAX_GZIP_RATIO));
    return { ...input, size: estimate, skip: 0, packing: { gzipBytes: size, encoding: given } };
  }
  if (hasGzipName(file)) {
    const hint = 'If it is truncated, fetch it again. If it is plain text, take the .gz off its name.';
    throw new Fault(`${file} does not hold gzip data.`, { hint, position: { file } });
  }
  const encoding = detectEncoding(head, given, file);
  if (encoding !== 'utf-8') return { ...input, skip: 0, packing: { encoding } };
  const skip = hasUtf8Mark(head) ? 3 : 0;
  return { ...input, size: size - skip, skip };
}

/** The text of an input, from its top. Small chunks suit a caller that wants only the first lines. */
export function textOf({ file, path, size, skip, packing }: Input, inflatedChunkBytes?: number): Chunks {
  if (!packing) return fileChunks(path, skip, skip + size);
  const { gzipBytes, encoding } = packing;
  return toUtf8(gzipBytes ? inflateFile(path, gzipBytes, inflatedChunkBytes) : fileChunks(path), encoding, file);
}

/** Copies the text of a packed input to the temporary folder, where it can be cut anywhere. */
export async function unpack(input: Input, { tempDir, signal }: SplitContext): Promise<Input> {
  const identity = JSON.stringify([input.file, input.version, input.packing]);
  const { path, size } = await spool(textOf(input, 1024 * 1024), tempDir, signal, identity);
  await assertUnchanged(input);
  return { file: input.file, path, version: input.version, isCopy: true, size, skip: 0 };
}

export async function assertUnchanged({ file, path, version, isCopy }: Input): Promise<void> {
  if (isCopy) return;
  if ((await stat(path).then(versionOf, () => undefined)) !== version) throw changedFault(file);
}
