import { isUtf8 } from 'node:buffer';
import { asBuffer } from '../../../base/chunks';
import type { Bounds } from '../../../schema/columns';
import type { Moment } from '../../../schema/values/temporal';
import { type FileMetaData, type Statistics, widthOf } from '../metadata';
import type { LeafBinding } from './binding';
import { storedValue } from './plain-values';

/** These ordered decimals of bytes wrongly. */
const BAD_DECIMAL_WRITERS = /^parquet-cpp |^parquet-cpp-arrow version [0-3]\.|^parquet-rs/;
/** From here on, the order of UTF-8 is not that of JavaScript's strings. */
const LATE_CHARACTER = /[\ud800-\uffff]/;

type Stored = number | bigint | Buffer;

/** Whether a chunk may hold a null that a field refuses. If not, it need not be read to tell. */
export function mayHoldNulls({ refusedLevels, column }: LeafBinding, statistics: Statistics | undefined): boolean {
  // Writers disagree about what the nulls of a list are.
  return refusedLevels.length > 0 && (column.repetition > 0 || statistics?.null_count !== 0);
}

export function mayHoldMisfits(leaf: LeafBinding, statistics: Statistics | undefined, file: FileMetaData): boolean {
  const { misfits } = leaf.conversion;
  return misfits === 'anywhere' || (misfits === 'outOfRange' && !storedBounds(leaf, statistics, file));
}

/** What statistics prove about the values of a field. */
export function boundsOf(
  leaf: LeafBinding,
  statistics: Statistics | undefined,
  file: FileMetaData,
): Bounds | undefined {
  const stored = leaf.conversion.keepsOrder && storedBounds(leaf, statistics, file);
  if (!stored || (leaf.stored.kind === 'string' && !stored.every((bound) => isUtf8(bound as Buffer)))) return undefined;
  const [min, max] = stored.map((bound) => {
    const value = leaf.conversion.convert(bound as never);
    return ((value as Partial<Moment> | null)?.epochMilliseconds ?? value) as Bounds['min'];
  });
  if ([min, max].some((bound) => typeof bound === 'object' || LATE_CHARACTER.test(String(bound)))) return undefined;
  const hasNulls = leaf.column.definition > 0 && statistics!.null_count !== 0;
  if (leaf.stored.kind !== 'float' && leaf.stored.kind !== 'double') return { min, max, hasNulls };
  // Bounds leave NaN out, and may have either zero for both. We write none where there is a NaN.
  const mayBeNaN = statistics!.nan_count !== 0 && file.created_by !== 'millrace';
  return { min: min === 0 ? -0 : min, max: max === 0 ? 0 : max, hasNulls, mayBeNaN };
}

/** The bounds as `convert` takes them, if they can be trusted and lie in its range. */
function storedBounds(leaf: LeafBinding, statistics: Statistics | undefined, file: FileMetaData): Stored[] | undefined {
  const { stored, column, conversion } = leaf;
  const { type } = column.element;
  if (!statistics || type === 'INT96') return undefined;
  const isBytes = type === 'BYTE_ARRAY' || type === 'FIXED_LEN_BYTE_ARRAY';
  // The older pair of bounds, and the newer one where a file does not state its order, are right only for signed types.
  const isSigned = !isBytes && !(stored.kind === 'integer' && !stored.isSigned);
  const order = file.column_orders?.[column.index];
  if (order ? !order.TYPE_ORDER : !isSigned) return undefined;
  if (isBytes && stored.kind === 'decimal' && BAD_DECIMAL_WRITERS.test(file.created_by ?? '')) return undefined;
  const { min_value, max_value, min, max } = statistics;
  const pair = min_value && max_value ? [min_value, max_value] : isSigned && min && max ? [min, max] : undefined;
  const width = type === 'BOOLEAN' ? 1 : widthOf(column.element);
  if (!pair || (width > 0 && pair.some((bound) => bound.length !== width))) return undefined;
  const [least, most] = pair.map((bound) => storedValue(leaf, asBuffer(bound), 0, bound.length));
  // This also fails for NaN.
  if (!(typeof least === 'object' ? least.compare(most as Buffer) <= 0 : least <= (most as number))) return undefined;
  const { range } = conversion;
  return !range || ((least as bigint) >= range[0] && (most as bigint) <= range[1]) ? [least, most] : undefined;
}
