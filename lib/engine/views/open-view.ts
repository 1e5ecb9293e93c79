import { Fault } from '../../base/fault';
import { formatBytes } from '../../base/quantity';
import { copyValue } from '../../coders/copy';
import { estimateBytes } from '../../coders/estimate';
import { StoredView } from '../../coders/group';
import { KeyTable } from '../../coders/key-table';
import type { Plan, View, ViewId } from '../../plan/nodes';
import { readElements } from '../storage/element-file';
import type { Workspace } from '../storage/workspace';
import type { ElementFile } from '../task';
import { deepFreeze } from './deep-freeze';
import { MapView, SetView } from './keyed-views';
import { showBriefly, StoredPairs, type DecodeElement } from './stored-pairs';

export interface ViewSpec {
  readonly form: View['form'];
  /** The value of a singleton whose collection is empty. */
  readonly fallback?: { readonly value: unknown };
  readonly decode?: (element: unknown) => unknown;
}

interface Contents {
  readonly files: readonly ElementFile[];
  readonly records: number;
  readonly bytes: number;
  readonly decode: DecodeElement;
  readonly workspace: Workspace;
}

/** A key's slot and its copy in a table, at the least. */
const BYTES_FOR_A_KEY = 32;
const MIN_CACHE_BYTES = 2 ** 20;
const NO_VALUES: readonly unknown[] = Object.freeze([]);

/** Makes what a step sees as a side input. All that it hands out is frozen, so steps can share it. */
export function openView(view: ViewSpec, files: readonly ElementFile[], workspace: Workspace): unknown {
  const records = files.reduce((sum, file) => sum + file.records, 0);
  const bytes = files.reduce((sum, file) => sum + file.bytes, 0);
  const contents = { files: files.filter((file) => file.records > 0), records, bytes, decode: view.decode, workspace };
  switch (view.form) {
    case 'singleton':
      if (records === 1) return openList(contents)[0];
      if (records > 1 || view.fallback === undefined) throw notOneValue(records);
      // The fallback is the user's own object, which is not ours to freeze.
      return deepFreeze(copyValue(view.fallback.value, workspace.coders));
    case 'list':
      return openList(contents);
    case 'iterable':
      return new IterableView(() => elementsOf(contents, deepFreeze));
    case 'set':
      return openSet(contents);
    case 'map':
      return openMap(contents);
    case 'multiMap':
      return openMultiMap(contents);
  }
}

/** A side input that is read again each time that it is iterated. */
export class IterableView extends StoredView implements Iterable<unknown> {
  readonly #read: () => Iterator<unknown>;

  constructor(read: () => Iterator<unknown>) {
    super();
    this.#read = read;
    Object.freeze(this);
  }

  [Symbol.iterator](): Iterator<unknown> {
    return this.#read();
  }

  toData(): unknown[] {
    return [...this];
  }
}

function* elementsOf({ files, decode, workspace }: Contents, finish?: <T>(element: T) => T): Generator<unknown> {
  for (const { path } of files) {
    for (const stored of readElements(path, workspace.coders)) {
      const element = decode === undefined ? stored : decode(stored);
      yield finish === undefined ? element : finish(element);
    }
  }
}

/** Returns what is left of the budget. `read` elements take `used` bytes, and the others are taken to be like them. */
function checkFits({ records, workspace }: Contents, used: number, read: number = records): number {
  if (used <= workspace.budgetBytes) return workspace.budgetBytes - used;
  throw tooLarge(records, (used * records) / read, workspace.budgetBytes);
}

function openList(contents: Contents): readonly unknown[] {
  if (contents.records > 0) checkFits(contents, contents.bytes);
  const list: unknown[] = [];
  let used = 0;
  for (const element of elementsOf(contents, deepFreeze)) {
    used += 8 + estimateBytes(element);
    checkFits(contents, used, list.push(element));
  }
  return Object.freeze(list);
}

// Repeats take no room, so only reading tells whether a set fits.
function openSet(contents: Contents): SetView {
  const members = new KeyTable(contents.workspace.coders);
  const emptyBytes = members.bytes;
  let read = 0;
  for (const element of elementsOf(contents)) {
    members.indexOf(element);
    checkFits(contents, members.bytes - emptyBytes, ++read);
  }
  return new SetView(members);
}

function openMap(contents: Contents): MapView {
  const { files, records, bytes, decode, workspace } = contents;
  const spare = checkFits(contents, records === 0 ? 0 : bytes + records * BYTES_FOR_A_KEY);
  const keys = new KeyTable(workspace.coders, records);
  const pairs = new StoredPairs(records, decode, workspace.coders);
  pairs.load(files, keys, (key, pair) => {
    if (key !== pair) throw repeatedKey(pairs.keyAt(pair));
  });
  return new MapView(keys, (key) => pairs.valueAt(key), undefined, Math.max(MIN_CACHE_BYTES, spare));
}

function openMultiMap(contents: Contents): MapView {
  const { files, records, bytes, decode, workspace } = contents;
  const pairBytes = records === 0 ? 0 : bytes + records * 12;
  checkFits(contents, pairBytes);
  const keys = new KeyTable(workspace.coders);
  const pairs = new StoredPairs(records, decode, workspace.coders);
  // Each key's pairs are chained from the last to the first.
  const last: number[] = [];
  const previous = new Int32Array(records);
  pairs.load(files, keys, (key, pair) => {
    if (key === last.length) checkFits(contents, pairBytes + last.push(-1) * BYTES_FOR_A_KEY);
    previous[pair] = last[key];
    last[key] = pair;
  });

  function valuesOf(key: number): unknown[] {
    const values: unknown[] = [];
    for (let pair = last[key]; pair >= 0; pair = previous[pair]) values.push(pairs.valueAt(pair));
    return values.reverse();
  }
  const spare = checkFits(contents, pairBytes + keys.size * BYTES_FOR_A_KEY);
  return new MapView(keys, valuesOf, NO_VALUES, Math.max(MIN_CACHE_BYTES, spare));
}

export function viewSpec(plan: Plan, view: ViewId): ViewSpec {
  const { form, input, fallback } = plan.views[view];
  const coder = plan.collections[input].coder?.get();
  return {
    form,
    fallback: fallback && { value: fallback.get() },
    decode: coder && ((value): unknown => coder.decode(value)),
  };
}

function tooLarge(records: number, neededBytes: number, budgetBytes: number): Fault {
  const elements = records === 1 ? 'its one element needs' : `its ${records} elements need`;
  return new Fault(
    `A side input is too large to hold: ${elements} about ${formatBytes(neededBytes)}, and a worker has ${formatBytes(budgetBytes)} left.`,
    { hint: 'Stream it with asIterable, use a join instead, or give the job more --memory.' },
  );
}

function notOneValue(count: number): Fault {
  return new Fault(`A singleton side input needs exactly one value, but its collection has ${count || 'none'}.`, {
    hint: count === 0 ? 'Give asSingleton a default.' : 'Combine the values into one first, or use asList.',
  });
}

function repeatedKey(key: unknown): Fault {
  return new Fault(`A map side input has more than one value for the key ${showBriefly(key)}.`, {
    hint: 'Use asMultiMap, or keep one value for each key with combineByKey.',
  });
}
