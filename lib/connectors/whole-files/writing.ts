import { types } from 'node:util';
import { Fault } from '../../base/fault';
import { type Codec, CODECS, isCompression } from '../../formats/compression';
import { assertWellFormed } from '../../formats/line-encoder';
import type { FileContent, StagedRange } from '../../fs/systems/files';
import { checkName } from '../../fs/staging/names';
import { inFolder, shown } from '../../fs/systems/url';
import type { BeginOptions, Committer, Sink, SinkContext, SinkWriter } from '../../plan/sink';
import type { Wait } from '../../plan/wait';
import { printJson } from '../../schema/json-print';
import { describeValue } from '../../schema/mismatch';
import { formatNamedBy } from '../../formats/file-types';
import type { Ticket } from '../files/writing/part-writer';
import { OutputFolder } from '../files/writing/output-folder';
import { checkVersion, OUTBOX_VERSION, type Staged, type Versioned } from '../files/writing/outbox';
import { folderSink } from './folder-sink';

export type OutputFile =
  | { readonly path: string; readonly bytes: Uint8Array }
  | { readonly path: string; readonly text: string }
  | { readonly path: string; readonly json: unknown };

type Entry = [name: string, size: number];

/** The staged file of each entry is the prefix and its index. */
type Part = { readonly prefix: string; readonly entries: readonly Entry[] } | null;

interface Pending extends Versioned {
  /** Holds the entries one after another. */
  readonly staged?: Staged;
  readonly entries: readonly Entry[];
}

const WRITES_AT_ONCE = 8;
const BYTES_AT_ONCE = 8 * 2 ** 20;
const FORMS = ['bytes', 'text', 'json'] as const;

export function wholeFileSink(folder: string): Sink<OutputFile> {
  return folderSink<OutputFile, Part>(folder, {
    open: ({ partPrefix }, context) => writer(partPrefix + context.attemptId, context),
    beginStream: (options) => beginStream(folder, options),
    contents(parts: readonly Part[]): Map<string, FileContent> {
      const contents = new Map<string, FileContent>();
      for (const { name, ...range } of stagedFiles(parts)) {
        if (contents.has(name)) throw claimedTwice(shown(inFolder(folder, name)));
        contents.set(name, [range]);
      }
      return contents;
    },
  });
}

function stagedFiles(parts: readonly Part[]): (StagedRange & { name: string })[] {
  return parts.flatMap(
    (part) => part?.entries.map(([name, end], at) => ({ name, path: `${part.prefix}-${at}`, end })) ?? [],
  );
}

/** In a stream, a later element replaces the file of an earlier one with its name. */
async function beginStream(root: string, options: BeginOptions): Promise<Committer<Ticket, Part, Pending>> {
  const folder = await OutputFolder.open(root, options);
  const { outbox } = folder;

  async function publish(staged: Staged, entries: readonly Entry[]): Promise<string[]> {
    const path = await outbox.pathOf(staged);
    let at = 0;
    const latest = new Map(entries.map(([name, size]) => [name, { name, path, start: at, end: (at += size) }]));
    return folder.publish([...latest.values()], (range) => [range]);
  }

  return {
    ticket: { partPrefix: outbox.partPrefix, isStream: true },
    async prepare({ number }, parts): Promise<Pending> {
      if (parts.length === 0) return { version: OUTBOX_VERSION, entries: [] };
      const files = stagedFiles(parts);
      const staged = await outbox.stage(number, files);
      await outbox.seal(files);
      return { version: OUTBOX_VERSION, staged, entries: parts.flatMap((part) => part!.entries) };
    },
    async commit({ number }, pending): Promise<string[]> {
      checkVersion(pending);
      const { staged, entries } = pending;
      return (staged && (await outbox.deliver(number, [staged], () => publish(staged, entries)))) ?? [];
    },
    discardStaged: () => outbox.discardAllBut([]),
    close: outbox.close,
  };
}

function claimedTwice(path: string): Fault {
  return new Fault(`Two elements are both to be written as ${path}.`, {
    hint: 'Give each its own path, or group them by path and make one element of each group.',
  });
}

function writer(prefix: string, { files }: SinkContext): SinkWriter<OutputFile, Part> {
  const entries: Entry[] = [];
  const writes = new Set<Promise<void>>();
  let bytesInFlight = 0;
  let failure: { readonly error: unknown } | undefined;

  async function until(isDone: () => boolean): Promise<void> {
    while (!isDone()) await Promise.race(writes);
    if (failure) throw failure.error;
  }

  async function store(name: string, bytes: Buffer, codec: Codec): Promise<void> {
    const entry: Entry = [name, 0];
    const path = `${prefix}-${entries.push(entry) - 1}`;
    await codec.load?.();
    const stored = codec.compress(bytes);
    entry[1] = stored.length;
    await files.write(path, stored);
  }

  const hasRoom = (): boolean => writes.size < WRITES_AT_ONCE && bytesInFlight < BYTES_AT_ONCE;
  return {
    write(element: OutputFile): Wait {
      const bytes = bytesOf(element);
      const codec = 'bytes' in element && element.bytes !== undefined ? CODECS.none : codecOfText(element.path);
      bytesInFlight += bytes.length;
      const write: Promise<void> = store(element.path, bytes, codec)
        .catch((error: unknown) => void (failure ??= { error }))
        .finally(() => {
          writes.delete(write);
          bytesInFlight -= bytes.length;
        });
      writes.add(write);
      return hasRoom() && !failure ? undefined : until(hasRoom);
    },
    finish: () => until(() => writes.size === 0).then(() => (entries.length > 0 ? { prefix, entries } : null)),
    abort: async () => void (await Promise.all(writes)),
  };
}

/** A copy, since a later step may change the element. */
function bytesOf(element: OutputFile): Buffer {
  const given = (element ?? {}) as Partial<Record<'path' | 'bytes' | 'text' | 'json', unknown>>;
  const { path, bytes, text, json } = given;
  const forms = FORMS.filter((form) => given[form] !== undefined);
  if (typeof path !== 'string' || forms.length !== 1) {
    throw new Fault(`wholeFiles() writes objects with a path and one of bytes, text and json.`);
  }
  checkName(path);
  if (types.isUint8Array(bytes)) return Buffer.from(bytes);
  if (json === undefined && typeof text !== 'string') {
    const wanted = bytes === undefined ? 'a string' : 'a Uint8Array';
    throw new Fault(`The ${forms[0]} of a file must be ${wanted}, not ${describeValue(given[forms[0]])}.`);
  }
  if (typeof text === 'string') assertWellFormed(text, 'The text');
  return Buffer.from(typeof text === 'string' ? text : `${printJson(json, 'The document')}\n`);
}

function codecOfText(path: string): Codec {
  const named = formatNamedBy(path);
  if (named === undefined || isCompression(named)) return CODECS[named ?? 'none'];
  throw new Fault(`The name ${path} promises the ${named} format, which wholeFiles() does not make of text or JSON.`, {
    hint: 'Use another ending, such as .gz or .zst, or give the finished file as bytes.',
  });
}
