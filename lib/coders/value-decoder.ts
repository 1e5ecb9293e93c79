import { Fault } from '../base/fault';
import { Decimal } from '../schema/values/decimal';
import { moment } from '../schema/values/temporal';
import { Chunk } from './chunk';
import type { ClassCoder } from './coder';
import { makeExotic, restoreProperty } from './exotic';
import { withNotedScale } from './key-scales';
import { makeBinary, setProperty, type Kind, type Row } from './kind';
import type { Shape } from './shape';
import { Limit, Tag } from './tag';
import * as shortStrings from './short-strings';

const { latin1At } = shortStrings;
const NO_BYTES = new Chunk(0);

/** Reads what `ValueEncoder` or `KeyEncoder` wrote. It trusts the bytes, so check them first. */
export class ValueDecoder {
  readonly #coders: readonly ClassCoder[];
  #chunk = NO_BYTES;
  #at = 0;
  #shapes: readonly Shape[] = [];
  #isKey = false;
  #place = 0;
  /** The objects made so far, for a value that has references. */
  #made: unknown[] | undefined;

  constructor(coders: readonly ClassCoder[]) {
    this.#coders = coders;
  }

  /** Where the value that was read last ends. */
  get position(): number {
    return this.#at;
  }

  read(chunk: Chunk, at: number, shapes: readonly Shape[]): unknown {
    this.#isKey = false;
    return this.#whole(chunk, at, shapes);
  }

  /** An object gets the order of the first shape that has its names. */
  readKey(chunk: Chunk, at: number, shapes: readonly Shape[]): unknown {
    this.#isKey = true;
    this.#place = 0;
    return this.#whole(chunk, at, shapes);
  }

  #whole(chunk: Chunk, at: number, shapes: readonly Shape[]): unknown {
    this.#chunk = chunk;
    this.#at = at;
    this.#shapes = shapes;
    this.#made = undefined;
    return this.part();
  }

  /** Reads the next thing inside the current value. */
  part(): unknown {
    const chunk = this.#chunk;
    const at = this.#at + 1;
    const tag = chunk.bytes[at - 1];
    if (tag >= Tag.ShortString) {
      const length = tag - Tag.ShortString;
      this.#at = at + length;
      return latin1At(chunk.bytes, at, at + length);
    }
    if (tag === Tag.Int32) {
      this.#at = at + 4;
      return chunk.view.getInt32(at, true);
    }
    if (tag === Tag.Double) {
      this.#at = at + 8;
      return chunk.view.getFloat64(at, true);
    }
    if (tag === Tag.Row && this.#made === undefined) {
      this.#at = at + 1;
      return this.#shapes[chunk.bytes[at]].use().read(this);
    }
    this.#at = at;
    if (tag >= Tag.ShortArray) return this.#array(tag - Tag.ShortArray);
    if (tag >= Tag.SmallInt) return tag - Tag.SmallInt;
    if (tag === Tag.Null) return ((this.#place = (this.#place + 1) | 0), null);
    if (tag === Tag.False || tag === Tag.True) return tag === Tag.True;
    return this.#uncommon(tag);
  }

  #uncommon(tag: Tag): unknown {
    const { bytes, view } = this.#chunk;
    switch (tag) {
      case Tag.Undefined:
        return undefined;
      case Tag.Int64:
        return view.getBigInt64(this.#skip(8), true);
      case Tag.BigInt: {
        const digits = this.part() as string;
        return digits.startsWith('-') ? -BigInt(`0x${digits.slice(1)}`) : BigInt(`0x${digits}`);
      }
      case Tag.Latin1:
        return bytes.latin1Slice(this.#skip(this.#length()), this.#at);
      case Tag.Utf16:
        return bytes.ucs2Slice(this.#skip(this.#length()), this.#at);
      case Tag.Date:
        return this.#note(new Date(view.getFloat64(this.#skip(8), true)));
      case Tag.Decimal: {
        const scale = this.#length();
        const value = new Decimal(this.part() as number | bigint, scale);
        return this.#isKey ? withNotedScale(value, this.#place++, this.#shapes) : value;
      }
      case Tag.PlainDate:
      case Tag.PlainTime:
      case Tag.PlainDateTime:
      case Tag.Instant: {
        const milliseconds = view.getFloat64(this.#skip(8), true);
        return moment(tag - Tag.Decimal, milliseconds, tag === Tag.PlainDate ? 0 : view.getInt32(this.#skip(4), true));
      }
      case Tag.Array:
        return this.#array(this.#length());
      case Tag.Object:
        return this.#object(this.#length());
      case Tag.Row: {
        const row = this.#note<Row>({});
        for (const name of this.#shapes[bytes[this.#at++]].names) setProperty(row, name, this.part());
        return row;
      }
      case Tag.Map: {
        const map = this.#note(new Map<unknown, unknown>());
        for (let left = this.#length(); left > 0; left -= 2) map.set(this.part(), this.part());
        return map;
      }
      case Tag.Set: {
        const set = this.#note(new Set<unknown>());
        for (let left = this.#length(); left > 0; left--) set.add(this.part());
        return set;
      }
      case Tag.Binary:
        return this.#note(makeBinary(bytes[this.#at++], bytes.subarray(this.#skip(this.#length()), this.#at)));
      case Tag.Exotic:
        return this.#exotic(bytes[this.#at++]);
      case Tag.Instance:
        return this.#instance(this.#coders[this.#length()]);
      case Tag.Group:
        return this.#group(this.#length());
      case Tag.Linked:
        this.#made = [];
        return this.part();
      case Tag.Reference:
        return this.#made?.[this.#length()];
      default:
        throw new Fault(`Stored data holds a value of unknown type ${tag}.`, { hint: 'Run the job afresh.' });
    }
  }

  #array(length: number): unknown[] {
    if (length === 2 && this.#made === undefined) return [this.part(), this.part()];
    const array = this.#note(new Array<unknown>(length));
    for (let i = 0; i < length; i++) array[i] = this.part();
    return array;
  }

  #object(count: number): Row {
    const row = this.#note<Row>({});
    for (let left = count; left > 0; left--) setProperty(row, this.part() as string, this.part());
    if (!this.#isKey) return row;
    const shape = this.#shapes.find(({ names }) => names.length === count && names.every((n) => Object.hasOwn(row, n)));
    return shape === undefined ? row : shape.use().clone(row);
  }

  #exotic(kind: Kind): object {
    const value = this.#note(makeExotic(kind, this.part()));
    for (let left = this.#length(); left > 0; left--) {
      restoreProperty(value, this.part() as string, this.part() as boolean, this.part());
    }
    return value;
  }

  #instance(coder: ClassCoder | undefined): unknown {
    if (coder === undefined) {
      throw new Fault('Stored data needs a coder that the pipeline does not declare.', { hint: 'Run the job afresh.' });
    }
    const made = this.#made;
    if (made === undefined) return coder.decode(this.part());
    const position = made.push(undefined) - 1;
    return (made[position] = coder.decode(this.part()));
  }

  #group(size: number): unknown[] {
    const values = this.#note<unknown[]>([]);
    const made = this.#made;
    for (let i = 0; i < size; i++) {
      this.#made = undefined;
      values.push(this.part());
    }
    this.#made = made;
    return values;
  }

  #note<T>(value: T): T {
    this.#made?.push(value);
    return value;
  }

  #length(): number {
    const first = this.#chunk.bytes[this.#at++];
    return first < Limit.ShortLength ? first : this.#chunk.view.getUint32(this.#skip(4), true);
  }

  /** Returns where the skipped bytes start. */
  #skip(count: number): number {
    this.#at += count;
    return this.#at - count;
  }
}
