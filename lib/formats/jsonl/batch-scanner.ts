import { isCountFormat } from '../../schema/date-format';
import { formatOf } from '../../schema/exact-fields';
import { field, type Field, type Fields } from '../../schema/field';
import { looseName } from '../../schema/names';
import type { Notation } from '../../schema/numbers';
import { scalarParser } from '../../schema/scalar-text';
import { CellColumn, type CellReader, countColumns } from '../batches/column';
import type { BatchScanner } from '../batches/parser';
import { batchRows, type Workspace } from '../batches/workspace';
import { bytes as program } from './scanner.wasm';

// The kinds of node, and the offsets in one, as scanner.wat describes them.
const [STRING, SCALAR, ROW, ARRAY] = [1, 2, 3, 4];
const [SIBLING, OPENING, IS_SHARED, COUNT, NODE_BYTES] = [24, 32, 56, 60, 80];

/** How many items of an array a batch has room for, for each of its rows. */
const ITEMS_PER_ROW = 8;
const MAX_LOOSE_KEY_BYTES = 256;

export function jsonlScanner(fields: Fields, notation: Notation, space: Workspace): BatchScanner {
  // The scanner needs a member, but a file's path may fill every field.
  const row = field.row(Object.keys(fields).length > 0 ? fields : { '\0': field.string().nullable() });
  const capacity = batchRows(countColumns([row]));
  const root = new CellColumn(space, row, capacity);
  /** `array` is the node of the array whose items a column's cells are, or are part of. */
  const leaves: { column: CellColumn; array: number | undefined; read: CellReader }[] = [];
  const arrays: number[] = [];

  function store(address: number, ...values: number[]): void {
    space.words.set(values, address >> 2);
  }

  function addText(text: string): [address: number, length: number] {
    const address = space.allocate(Buffer.byteLength(text));
    return [address, space.bytes.write(text, address)];
  }

  function addNode(column: CellColumn, array: number | undefined): number {
    const { type, isNullable } = column.field;
    const node = space.allocate(NODE_BYTES);
    let [kind, child, limit] = [ROW, 0, 0];
    if (type.kind === 'row') {
      child = addMembers(column, array);
      limit = Object.values(type.fields).filter((member) => !member.isNullable).length;
    } else if (type.kind === 'array') {
      [kind, limit] = [ARRAY, capacity * ITEMS_PER_ROW];
      child = addNode((column.items = new CellColumn(space, type.item, limit)), node);
      arrays.push(node);
    } else {
      kind = needsQuotes(column.field, notation) ? STRING : SCALAR;
      const parse = type.kind === 'map' ? leaveToReader : scalarParser(column.field, notation, 'The value');
      leaves.push({ column, array, read: (bytes, start, end) => parse(bytes.toString('utf8', start, end)) });
    }
    store(node, kind, Number(!isNullable), column.starts, column.ends, column.states, child, 0, limit);
    return node;
  }

  /** Returns the first of a linked list. */
  function addMembers({ members }: CellColumn, array: number | undefined): number {
    const byLooseKey = new Map<string, number>();
    return [...members].reduceRight((sibling, [name, member]) => {
      const node = addNode(member, array);
      const key = member.field.column ?? name;
      const loose = looseName(key);
      store(node + SIBLING, sibling);
      store(node + OPENING, ...addText(`${JSON.stringify(key)}:`), ...addText(key), ...addText(loose));
      if (byLooseKey.has(loose)) for (const each of [node, byLooseKey.get(loose)!]) store(each + IS_SHARED, 1);
      byLooseKey.set(loose, node);
      return node;
    }, 0);
  }

  const { scan } = space.instantiate<{ scan(length: number, capacity: number): number }>(program, {
    root: addNode(root, undefined),
    scratch: space.allocate(MAX_LOOSE_KEY_BYTES),
    recordStarts: space.recordStarts,
    unusual: space.unusual,
  });

  return {
    capacity,
    columns: root.members,
    scan(length: number): number {
      root.clear();
      for (const node of arrays) space.words[(node + COUNT) >> 2] = 0;
      const count = scan(length, capacity);
      for (const { column, array, read } of leaves) {
        column.parse(array === undefined ? count : space.words[(array + COUNT) >> 2], count, notation, read);
      }
      return count;
    },
  };
}

function leaveToReader(): never {
  throw new Error('The scanner has no node for a map.');
}

function needsQuotes({ type }: Field, { dateFormat }: Notation): boolean {
  const isQuoted = ['string', 'bytes', 'uuid', 'map', 'datetime', 'date', 'time', 'timestamp'].includes(type.kind);
  return isQuoted && !isCountFormat(formatOf(type, dateFormat));
}
