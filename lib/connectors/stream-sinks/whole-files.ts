import type { SinkContext, SinkWriter } from '../../plan/sink';
import type { SinkStream, StreamOptions } from '../../plan/streaming-sink';
import type { WindowTicket } from '../files/event-time';
import { localPart } from '../files/part-writer';
import { checkVersion, OUTBOX_VERSION, type Staged, type Versioned } from './outbox';
import { OutputFolder } from './output-folder';

/** Files that lie one after another in a staged one. */
type Entries = [name: string, size: number][];

interface Part {
  readonly path: string;
  readonly entries: Entries;
}

interface Pending extends Versioned {
  readonly staged?: Staged;
  readonly entries: Entries;
}

/** Writes a stream for `wholeFiles`. A later element replaces the file of an earlier one with its name. */
export async function beginWholeFiles(
  root: string,
  options: StreamOptions,
): Promise<SinkStream<WindowTicket, Part, Pending>> {
  const folder = await OutputFolder.open(root, options);
  const { outbox } = folder;

  async function publish(staged: Staged, entries: Entries): Promise<string[]> {
    const path = await outbox.pathOf(staged);
    let at = 0;
    const latest = new Map(entries.map(([name, size]) => [name, { name, path, start: at, end: (at += size) }]));
    return folder.publish([...latest.values()], (range) => [range]);
  }

  return {
    ticket: { windowParts: outbox.partPrefix, isStream: true },
    async prepare({ number }, parts): Promise<Pending> {
      if (parts.length === 0) return { version: OUTBOX_VERSION, entries: [] };
      const content = parts.map(({ path, entries }) => ({
        path,
        end: entries.reduce((sum, [, size]) => sum + size, 0),
      }));
      const staged = await outbox.stage(number, content);
      await outbox.seal(parts);
      return { version: OUTBOX_VERSION, staged, entries: parts.flatMap((part) => part.entries) };
    },
    async commit({ number }, pending): Promise<string[]> {
      checkVersion(pending);
      const { staged, entries } = pending;
      return (staged && (await outbox.deliver(number, [staged], () => publish(staged, entries)))) ?? [];
    },
    discardStaged: () => outbox.discardAllBut([]),
    close: async () => undefined,
  };
}

export function wholeFileWriter<T extends { readonly path: string }>(
  { windowParts }: WindowTicket,
  bytesOf: (element: T) => Buffer,
  { attemptId }: SinkContext,
): SinkWriter<T, Part | null> {
  const file = localPart(windowParts + attemptId, windowParts + attemptId);
  const entries: Entries = [];
  return {
    write(element): Promise<void> | undefined {
      const bytes = bytesOf(element);
      entries.push([element.path, bytes.length]);
      return file.write(bytes);
    },
    async finish(): Promise<Part | null> {
      await file.close();
      return entries.length > 0 ? { path: file.path, entries } : null;
    },
    abort: async () => file.abort(),
  };
}
