import { Field } from '../../schema/field';
import { quoted } from '../../schema/mismatch';
import { isNumberText, respell, type Notation } from '../../schema/numbers';
import type { Guess, ReadOptions } from './inference';
import { dateFormsOf, NumberRange, type DateForm } from './narrowing';

/** The same number in every notation. */
const SMALL_INTEGER = /^(?:0|-?[1-9]\d{0,8})$/;
const EARLY_VALUES = 20;
const WORD = /^(?:true|false|yes|no)$/i;

type Cell = readonly [text: string, row: number];

export interface Conventions {
  readonly notations: readonly Notation[];
  /** The texts that may mean that a value is missing. */
  readonly markers: ReadonlySet<string>;
  readonly dateFormat: string | undefined;
}

/** All that the cells of a CSV column could be, narrowed down by each. */
export class TextColumn {
  readonly markers = new Set<string>();
  /** The notations in which every value is a number. */
  readonly numbers: Map<Notation, NumberRange>;
  readonly #conventions: Conventions;
  #dates: DateForm[] = [];
  #isBoolean = true;
  #hasEmpty = false;
  #values = 0;
  #isText = false;
  /** The value that ended a run of values with a type. */
  #spoiler: Cell | undefined;
  readonly #early: Cell[] = [];

  constructor(conventions: Conventions) {
    this.#conventions = conventions;
    this.numbers = new Map(conventions.notations.map((notation) => [notation, new NumberRange()]));
  }

  get hasValues(): boolean {
    return this.#values > 0;
  }

  /** Whether it has values, and all could be of a type other than string. */
  get isTyped(): boolean {
    return this.hasValues && !this.#isText;
  }

  add(cell: string | null, row: number): void {
    const text = cell?.trim() ?? '';
    if (text === '') return void (this.#hasEmpty = true);
    if (this.#conventions.markers.has(text)) return void this.markers.add(text);
    if (this.#early.length < EARLY_VALUES) this.#early.push([text, row]);
    if (this.#isText) return;
    if (this.#values++ === 0) this.#dates = dateFormsOf(text, this.#conventions.dateFormat);
    else if (this.#dates.length > 0) this.#dates = this.#dates.filter(({ reads }) => reads(text));
    this.#isBoolean &&= WORD.test(text);
    if (!SMALL_INTEGER.test(text)) {
      for (const [notation, range] of this.numbers) {
        if (!range.addText(respell(text, notation))) this.numbers.delete(notation);
      }
    }
    this.#isText = !this.#isBoolean && this.#dates.length === 0 && this.numbers.size === 0;
    if (this.#isText && this.#values > 2) this.#spoiler = [text, row];
  }

  /** The column's field, in a file with this notation and this marker of missing values. */
  guess(notation: Notation, nullValue: string | undefined): Omit<Guess, 'column'> {
    const isMarked = nullValue !== undefined && this.markers.has(nullValue);
    const text = (note?: string): Omit<Guess, 'column'> => ({
      field: new Field({ kind: 'string' }, isMarked || (this.#hasEmpty && nullValue === undefined)),
      note,
    });
    const typed = (type: Field['type']): Omit<Guess, 'column'> => ({
      field: new Field(type, isMarked || this.#hasEmpty),
    });
    const stray = [...this.markers].find((marker) => marker !== nullValue);
    const range = this.numbers.get(notation);

    if (!this.hasValues) return text(stray === undefined ? 'It has no values to tell its type by.' : undefined);
    if (this.#isText) return text(this.#whyText());
    if (stray !== undefined) return text(`It is text because of ${quoted(stray)}, which is not the nullValue.`);
    if (this.#isBoolean) return typed({ kind: 'boolean' });
    if (this.#dates.length > 1) {
      const formats = this.#dates.map(({ format }) => `'${format}'`).join(' or ');
      return text(`It could be dates: say which with --date-format ${formats}.`);
    }
    if (this.#dates.length === 1) return typed(this.#dates[0].type());
    if (range) return typed({ kind: range.kind });
    return text('It could be numbers: say how they are written, with --decimal-comma or --thousands-separator.');
  }

  /** Only for a column that mostly looks like something else. */
  #whyText(): string | undefined {
    const odd = this.#early.filter(([text]) => !isNumberText(text) && dateFormsOf(text, undefined).length === 0);
    const cell = this.#spoiler ?? (odd.length < this.#early.length / 2 ? odd[0] : undefined);
    return cell && `It is text because of ${quoted(cell[0])} in row ${cell[1]}.`;
  }
}

const PLAIN: Notation = {};
const DOTTED: Notation = { decimalComma: true, thousandsSeparator: '.' };
/** The simplest first. */
const NOTATIONS: readonly Notation[] = [
  ...[PLAIN, { decimalComma: true }, { thousandsSeparator: ',' }, DOTTED],
  ...[{ thousandsSeparator: "'" }, { thousandsSeparator: ' ' }, { decimalComma: true, thousandsSeparator: ' ' }],
];
/** These mean null wherever they are. The others could be text, unless they are among numbers or dates. */
const SURE_MARKERS = ['\\N', 'NULL'];
const MARKERS = [...SURE_MARKERS, 'null', 'NA', 'N/A', 'n/a', '#N/A', 'NaN', 'nan', 'None', '-', '?'];

/** What a file may turn out to use, given what the user said. */
export function possibleConventions(options: ReadOptions): Conventions {
  const { nullValue, dateFormat, decimalComma, thousandsSeparator } = options as Notation & { nullValue?: string };
  const isNotationGiven = decimalComma !== undefined || thousandsSeparator !== undefined;
  return {
    notations: isNotationGiven ? [{ decimalComma, thousandsSeparator }] : NOTATIONS,
    markers: new Set(nullValue === undefined ? MARKERS : [nullValue]),
    dateFormat,
  };
}

/** A file has one. It is the marker that leaves the most columns a type. */
export function chooseNullValue(columns: readonly TextColumn[], { markers }: Conventions): string | undefined {
  const score = (marker: string): number => {
    const marked = columns.filter((column) => column.markers.has(marker));
    const rescued = marked.filter((column) => column.isTyped && column.markers.size === 1).length;
    return rescued + (marked.length > 0 && SURE_MARKERS.includes(marker) ? 0.5 : 0);
  };
  const [best] = [...markers].sort((a, b) => score(b) - score(a));
  return markers.size === 1 || score(best) > 0 ? best : undefined;
}

/** The notation that makes numbers of the most columns, unless another does as well and means other numbers. */
export function chooseNotation(columns: readonly TextColumn[], { notations }: Conventions): Notation {
  const scores = notations.map((each) => columns.filter(({ numbers }) => numbers.has(each)).length);
  const best = notations.filter((_, index) => scores[index] === Math.max(...scores));
  return best.every(({ decimalComma }) => decimalComma === best[0].decimalComma) ? best[0] : notations[0];
}

/** Whether the file reads as well with `1.234` as a thousand and more. */
export function mayGroupByDots(columns: readonly TextColumn[]): boolean {
  const fractional = columns.filter(({ numbers }) => numbers.get(PLAIN)?.kind === 'double');
  return fractional.length > 0 && fractional.every(({ numbers }) => numbers.has(DOTTED));
}
