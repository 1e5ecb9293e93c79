import type { Notation } from '../../schema/numbers';
import type { ReadOptions } from './inference';
import type { Conventions, TextColumn } from './text-column';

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
