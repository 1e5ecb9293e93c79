import { type Chunks, withHeadOf } from '../../base/chunks';
import { Fault } from '../../base/fault';
import { decodeText } from '../../base/text';
import { compressionIn, DamagedData, decompress } from '../../formats/compression';
import { HEAD_BYTES } from '../../formats/encoding';
import { binaryTypeOf } from '../../formats/file-types';
import { errorCode } from '../../fs/file-fault';
import { collect } from '../../fs/systems/bytes';
import type { FileAccess } from '../../fs/systems/file-access';
import type { FileInfo } from '../../fs/systems/file-system';
import type { Files } from '../../fs/systems/files';
import { findAll } from '../../fs/systems/find';
import { isWebUrl, labelOf, shown } from '../../fs/systems/url';
import type { Source, SplitContext } from '../../plan/source';
import { parseJsonExactly } from '../../schema/json-parse';
import type { ReadContext } from '../custom/custom-reader';
import { defineSource, type SourceSplit } from '../custom/define-source';
import { groupBySize } from '../files/plan-splits';

export type Form = 'bytes' | 'text' | 'json';

/** What opening a file costs, as bytes. It spreads many small files evenly. */
const BYTES_PER_FILE = 64 * 1024;
const MAX_FILE_BYTES = { bytes: 2 ** 31 - 1, text: 500 * 2 ** 20, json: 500 * 2 ** 20 };
const FILES_AHEAD = 8;
const BYTES_AHEAD = 8 * 2 ** 20;

type Outcome = { readonly element: object } | { readonly unreadable: Error } | { readonly failure: unknown };

export function wholeFileSource(pattern: string, form: Form): Source<object> {
  async function load(file: FileInfo, files: Files): Promise<Outcome> {
    // A restriction has no credentials, and a web URL names one file.
    const url = isWebUrl(pattern) ? pattern : file.path;
    const path = shown(file.path);
    try {
      if ((file.size ?? 0) > MAX_FILE_BYTES[form]) throw tooLarge(path, form);
      const chunks = (files as FileAccess).stream(url, { version: file.version });
      const bytes = await collect(limited(form === 'bytes' ? chunks : unpacked(chunks, path), path, form));
      return { element: { path, ...(await decode(bytes, form, path)) } };
    } catch (error) {
      if (error instanceof DamagedData) return { unreadable: new Unreadable(error.message, { hint: error.hint }) };
      // An outage is no fault of the file, and must not turn all the rest into dead letters.
      const isOwnFault = error instanceof Unreadable || errorCode(error) === 'EACCES' || errorCode(error) === 'EPERM';
      return isOwnFault ? { unreadable: error as Error } : { failure: error };
    }
  }

  async function read(list: readonly FileInfo[], { files, at, emit, reject }: ReadContext<object>): Promise<void> {
    const ahead: Promise<Outcome>[] = [];
    let [next, bytesAhead] = [0, 0];
    for (const file of list) {
      while (next < list.length && ahead.length < FILES_AHEAD) {
        if (ahead.length > 0 && bytesAhead + (list[next].size ?? 0) > BYTES_AHEAD) break;
        bytesAhead += list[next].size ?? 0;
        ahead.push(load(list[next++], files));
      }
      const outcome = await ahead.shift()!;
      bytesAhead -= file.size ?? 0;
      at(shown(file.path));
      if ('failure' in outcome) throw outcome.failure;
      await ('element' in outcome ? emit(outcome.element) : reject(shown(file.path), outcome.unreadable));
    }
  }

  return defineSource<object, FileInfo[]>({
    name: labelOf(pattern) || pattern,
    address: shown(pattern),
    async split(context) {
      const found = await findAll(context.files, pattern);
      return splitsOf(isWebUrl(pattern) ? [{ ...found[0], path: shown(pattern) }] : found, context);
    },
    read,
  });
}

function splitsOf(
  found: readonly FileInfo[],
  { desiredSplits, maxSplitBytes }: SplitContext,
): SourceSplit<FileInfo[]>[] {
  const costOf = ({ size = 0 }: FileInfo): number => size + BYTES_PER_FILE;
  const target = Math.min(maxSplitBytes, found.reduce((sum, file) => sum + costOf(file), 0) / desiredSplits);
  return groupBySize(found, costOf, target).map((list) => ({
    restriction: list,
    bytes: list.reduce((sum, { size = 0 }) => sum + size, 0),
    // The versions of the files are in the restriction.
    version: list.every(({ version }) => version !== undefined) ? 'listed' : undefined,
  }));
}

class Unreadable extends Fault {}

function tooLarge(path: string, form: Form): Unreadable {
  return new Unreadable(`${path} is over ${MAX_FILE_BYTES[form]} bytes, the most that is read whole as ${form}.`, {
    hint: 'List it with files.match, and read it with files.stream.',
  });
}

async function* unpacked(chunks: Chunks, file: string): AsyncGenerator<Buffer> {
  const stored = withHeadOf(chunks, 4);
  const { value: head = Buffer.alloc(0) } = (await stored.next()) as { value?: Buffer };
  async function* all(): AsyncGenerator<Buffer> {
    yield head;
    yield* stored;
  }
  try {
    const compression = compressionIn(head, file);
    yield* compression ? decompress(compression, all(), { file }) : all();
  } finally {
    await stored.return(undefined);
  }
}

async function* limited(chunks: AsyncIterable<Buffer>, path: string, form: Form): AsyncGenerator<Buffer> {
  let size = 0;
  for await (const chunk of chunks) {
    if ((size += chunk.length) > MAX_FILE_BYTES[form]) throw tooLarge(path, form);
    yield chunk;
  }
}

async function decode(bytes: Buffer, form: Form, path: string): Promise<object> {
  if (form === 'bytes') return { bytes };
  const text = decodeText(bytes);
  if (text === undefined) {
    const type = await binaryTypeOf(bytes.subarray(0, HEAD_BYTES), undefined, path);
    throw new Unreadable(`${path} is ${type ?? 'not valid UTF-8'}.`, { hint: 'Read it as bytes, and decode those.' });
  }
  if (form === 'text') return { text };
  try {
    return { json: parseJsonExactly(text, path) };
  } catch (error) {
    throw new Unreadable((error as Error).message);
  }
}
