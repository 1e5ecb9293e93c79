import { types } from 'node:util';
import { Fault } from '../../base/fault';
import { deflateSync, hasGzipName } from '../../fs/gzip';
import type { FileContent, Files } from '../../fs/systems/files';
import { checkName } from '../../fs/systems/staging/names';
import { inFolder, shown } from '../../fs/systems/url';
import type { Sink } from '../../plan/sink';
import { printJson } from '../../schema/json-print';
import { describeValue } from '../../schema/mismatch';
import type { Writer } from '../custom/define-sink';
import { assertWellFormed } from '../../formats/line-encoder';
import { folderSink } from './folder-sink';

export type OutputFile =
  | { readonly path: string; readonly bytes: Uint8Array }
  | { readonly path: string; readonly text: string }
  | { readonly path: string; readonly json: unknown };

/** The staged file of each entry is the prefix and its index. */
interface Part {
  readonly prefix: string;
  readonly entries: readonly (readonly [name: string, size: number])[];
}

const WRITES_AT_ONCE = 8;
const BYTES_AT_ONCE = 8 * 2 ** 20;
const FORMS = ['bytes', 'text', 'json'] as const;

const streams = (): typeof import('../stream-sinks/whole-files') => require('../stream-sinks/whole-files');

export function wholeFileSink(folder: string): Sink<OutputFile> {
  return folderSink<OutputFile, Part>(folder, {
    open: (prefix, { files }) => writer(prefix, files),
    beginStream: (options) => streams().beginWholeFiles(folder, options),
    openStream: (ticket, context) => streams().wholeFileWriter(ticket, bytesOf, context),
    contents(parts: readonly Part[]): Map<string, FileContent> {
      const contents = new Map<string, FileContent>();
      for (const { prefix, entries } of parts) {
        entries.forEach(([name, end], index) => {
          if (contents.has(name)) throw claimedTwice(shown(inFolder(folder, name)));
          contents.set(name, [{ path: `${prefix}-${index}`, end }]);
        });
      }
      return contents;
    },
  });
}

function claimedTwice(path: string): Fault {
  return new Fault(`Two elements are both to be written as ${path}.`, {
    hint: 'Give each its own path, or group them by path and make one element of each group.',
  });
}

function writer(prefix: string, files: Files): Writer<OutputFile, Part> {
  const entries: [string, number][] = [];
  const writes = new Set<Promise<void>>();
  let bytesInFlight = 0;
  let failure: { readonly error: unknown } | undefined;

  async function until(isDone: () => boolean): Promise<void> {
    while (!isDone()) await Promise.race(writes);
    if (failure) throw failure.error;
  }

  const hasRoom = (): boolean => writes.size < WRITES_AT_ONCE && bytesInFlight < BYTES_AT_ONCE;
  return {
    write(element: OutputFile): Promise<void> | undefined {
      const bytes = bytesOf(element);
      bytesInFlight += bytes.length;
      const write: Promise<void> = files
        .write(`${prefix}-${entries.push([element.path, bytes.length]) - 1}`, bytes)
        .catch((error: unknown) => void (failure ??= { error }))
        .finally(() => {
          writes.delete(write);
          bytesInFlight -= bytes.length;
        });
      writes.add(write);
      return hasRoom() && !failure ? undefined : until(hasRoom);
    },
    finish: () => until(() => writes.size === 0).then(() => ({ prefix, entries })),
    abort: () => Promise.all(writes),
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
  const encoded = Buffer.from(typeof text === 'string' ? text : `${printJson(json, 'The document')}\n`);
  return hasGzipName(path) ? deflateSync(encoded) : encoded;
}
