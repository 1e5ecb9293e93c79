import { fitsInt64, fitsInteger, isNumberText } from '../../schema/numbers';

const KINDS = ['int32', 'int64', 'double', 'decimal'] as const;
/** A double prints with up to this many. More were never a double. */
const DOUBLE_DIGITS = 17;
/** A leading zero, or a plus before many digits, is part of a code or a telephone number. */
const CODE = /^[+-]?0\d|^\+\d{8}/;

/** The narrowest kind of field that holds some numbers, with none of their digits lost. */
export class NumberRange {
  #widest = 0;
  #hasHugeInteger = false;

  get kind(): (typeof KINDS)[number] {
    const kind = KINDS[this.#widest];
    return kind === 'double' && this.#hasHugeInteger ? 'decimal' : kind;
  }

  /** Takes a number with a decimal point and no grouping. Returns false for other text. */
  addText(text: string): boolean {
    if (!isNumberText(text) || CODE.test(text)) return false;
    if (/^[+-]?\d+$/.test(text)) this.add(text.length < 16 ? Number(text) : BigInt(text));
    else if (!Number.isFinite(Number(text))) return false;
    else
      this.#widen(text.replace(/e.*|\D/gi, '').replace(/^0+|0+$/g, '').length > DOUBLE_DIGITS ? 'decimal' : 'double');
    return true;
  }

  add(value: number | bigint): void {
    if (typeof value === 'bigint') {
      this.#hasHugeInteger ||= !Number.isSafeInteger(Number(value));
      this.#widen(fitsInt64(value) ? 'int64' : 'decimal');
    } else if (!fitsInteger(value, 'int32')) {
      this.#widen(Number.isSafeInteger(value) ? 'int64' : 'double');
    }
  }

  #widen(kind: (typeof KINDS)[number]): void {
    this.#widest = Math.max(this.#widest, KINDS.indexOf(kind));
  }
}
