import { Bucket } from './bucket';
import { Grouper, type GroupOutput } from './grouper';
import { type BlockSource, Origin, ShuffleBlocks } from './shuffle-blocks';
import { Entry, IndexReader, type ShuffleIndex } from './shuffle-index';
import type { Workspace } from './workspace';

export interface GroupInput {
  readonly paths: readonly string[];
  /** Applied to each value as it is read. */
  readonly decode?: (value: unknown) => unknown;
}

interface PartitionRange {
  readonly from: number;
  /** Exclusive. */
  readonly to: number;
}

interface IndexedFile extends BlockSource, ShuffleIndex {
  readonly input: number;
  /** The first entry that no bucket has taken yet. */
  next: number;
}

/** Small partitions are read together until a read brings in about this much. */
const BYTES_FOR_A_READ = 32 * 1024;

/**
 * Emits each key of some partitions with its values, which come in the order of `paths` and then of writing. The same
 * files, range and budget give the same order of keys. Keys that lack values from a `required` input are skipped.
 */
export function readGroups(
  inputs: readonly GroupInput[],
  partitions: PartitionRange,
  workspace: Workspace,
  output: GroupOutput,
  required: readonly boolean[] = [],
): Promise<void> {
  const requiredInputs = [...inputs.keys()].filter((input) => required[input]);
  return withFiles(inputs, partitions, workspace, output, (blocks, files) =>
    new Grouper(blocks, workspace, output, requiredInputs).emitAll(
      bucketsOf(files, partitions),
      files.length * BYTES_FOR_A_READ,
    ),
  );
}

/** `readGroups`, one partition at a time. `visit` is called for each, empty or not, and `emitAll` emits its keys. */
export function readPartitions(
  inputs: readonly GroupInput[],
  partitions: PartitionRange,
  workspace: Workspace,
  output: GroupOutput,
  visit: (partition: number, hasInput: boolean, emitAll: () => Promise<void>) => Promise<void>,
): Promise<void> {
  return withFiles(inputs, partitions, workspace, output, async (blocks, files) => {
    const grouper = new Grouper(blocks, workspace, output, []);
    let partition = partitions.from;
    for (const bucket of bucketsOf(files, partitions)) {
      await visit(partition++, bucket.records > 0, () => grouper.emitAll([bucket], 0));
    }
  });
}

async function withFiles(
  inputs: readonly GroupInput[],
  partitions: PartitionRange,
  workspace: Workspace,
  output: GroupOutput,
  read: (blocks: ShuffleBlocks, files: readonly IndexedFile[]) => Promise<void>,
): Promise<void> {
  const blocks = new ShuffleBlocks(
    inputs.map((input) => input.decode),
    workspace.coders,
  );
  try {
    const indexes = new IndexReader(blocks.files);
    const files: IndexedFile[] = [];
    for (const [input, { paths }] of inputs.entries()) {
      for (const path of paths) {
        const { ordinal, entries } = indexes.read(path, partitions.from, partitions.to);
        if (entries.length > 0) files.push({ path, origin: Origin.Unread, input, ordinal, entries, next: 0 });
        else blocks.files.release(path);
        const wait = output.checkIn();
        if (wait !== undefined) await wait;
      }
    }
    await read(blocks, files);
  } finally {
    blocks.files.close();
  }
}

function* bucketsOf(files: readonly IndexedFile[], { from, to }: PartitionRange): Generator<Bucket> {
  const ordinal = files.every((file) => file.ordinal);
  for (let label = from; label < to; label++) {
    const bucket = new Bucket(ordinal);
    for (const source of files) {
      const { entries, input } = source;
      for (; source.next < entries.length && entries[source.next] === label; source.next += Entry.Fields) {
        const offset = entries[source.next + Entry.Offset];
        const length = entries[source.next + Entry.Length] | 0;
        const records = entries[source.next + Entry.Records] | 0;
        bucket.add({ source, input, label, offset, length, records, loadedAt: -1 });
      }
    }
    yield bucket;
  }
}
