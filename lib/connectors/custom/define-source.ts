import { randomUUID } from 'node:crypto';
import { Fault } from '../../base/fault';
import { SOURCE, type Source, type SourceConnector, type Split, type SplitContext } from '../../plan/source';
import { describeValue } from '../../schema/mismatch';
import { CustomReader, type ReadContext } from './custom-reader';
import { type ConnectorIdentity, identify } from './identity';
import { plainJson } from './plain-json';

/** One part of a source, which one task reads. */
export interface SourceSplit<Restriction> {
  /** Which part: plain JSON data, which `read` is given in a worker. */
  readonly restriction: Restriction;
  /** An estimate of its size, from which the job plans its shuffles. */
  readonly bytes?: number;
  /**
   * Something that changes whenever the part's data does, such as an ETag. A job with a checkpoint skips a part that
   * it has read at this version. Without one, every run reads the part again.
   */
  readonly version?: string;
}

type Records<T> = (Iterable<T> & object) | AsyncIterable<T>;

interface SourceDefinition<T, Restriction> extends ConnectorIdentity {
  /** Runs once, in the driver, before any task. Read one after another, the splits yield exactly the whole. */
  split(context: SplitContext): Iterable<SourceSplit<Restriction>> | Promise<Iterable<SourceSplit<Restriction>>>;
  /** Runs in a worker, and again if that worker dies. It yields or returns the records, or passes them to `emit`. */
  read(restriction: Restriction, context: ReadContext<T>): Records<T> | Promise<Records<T> | void> | void;
  /** If every record is a fresh plain object with exactly these fields, list them to be told of `neededFields`. */
  readonly rowFields?: readonly string[];
}

/** Checkpoints know a task by a digest of this, so the version decides whether its work can be used again. */
interface Versioned<Restriction> {
  readonly restriction: Restriction;
  readonly version: string;
}

const GUESSED_SPLIT_BYTES = 2 ** 20;

/**
 * Makes a source of your own, whose splits are read in parallel.
 *
 * @example
 * const digits = defineSource({
 *   name: 'digits',
 *   split: () => [{ restriction: [0, 5] }, { restriction: [5, 10] }],
 *   *read([from, to]) { for (let n = from; n < to; n++) yield n; },
 * });
 */
export function defineSource<T, Restriction>(definition: SourceDefinition<T, Restriction>): Source<T> {
  const { label, address, secrets } = identify('defineSource', definition, ['split', 'read']);
  const connector: SourceConnector<T, Versioned<Restriction>> = {
    label,
    address,
    secrets: secrets.values,
    rowFields: definition.rowFields,
    split: (context) => secrets.guard(async () => checkSplits(await definition.split(context))),
    open: ({ restriction }, output, shortcut) =>
      new CustomReader((context) => definition.read(restriction, context), output, secrets, shortcut?.fields),
  };
  return { [SOURCE]: connector };
}

function checkSplits<Restriction>(splits: Iterable<SourceSplit<Restriction>>): Split<Versioned<Restriction>>[] {
  const thisRun = randomUUID();
  return listOfSplits(splits).map((split) => {
    if (typeof split !== 'object' || split === null || !('restriction' in split)) {
      throw new Fault(`A split must be an object such as { restriction, bytes }, but is ${describeValue(split)}.`);
    }
    const { restriction, bytes = GUESSED_SPLIT_BYTES, version = thisRun } = split;
    if (!Number.isFinite(bytes) || bytes < 0) {
      throw new Fault(`The bytes of a split must be a number from 0 up, but are ${describeValue(bytes)}.`);
    }
    if (typeof version !== 'string') {
      throw new Fault(`The version of a split must be a string, but is ${describeValue(version)}.`);
    }
    return { restriction: { restriction: plainJson(restriction, 'A restriction'), version }, bytes };
  });
}

export function listOfSplits<Item>(splits: Iterable<Item>): Item[] {
  if (typeof splits === 'object' && splits !== null && Symbol.iterator in splits) return [...splits];
  throw new Fault(`split must return an array of splits, but returned ${describeValue(splits)}.`);
}
