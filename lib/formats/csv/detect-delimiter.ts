import { quoted } from '../../schema/mismatch';
import { columnNames, hasColumns, withoutFields } from '../../schema/names';
import { absentIn } from './layout';
import { type CsvSettings, usualDelimiter } from './options';
import type { Sample } from './sample';

export const CANDIDATES: readonly string[] = [',', ';', '\t', '|'];

export type Refuse = (message: string, hint?: string) => never;

/** Picks the sample whose delimiter is the file's. Each test narrows the field, unless none would pass it. */
export function detectDelimiter(
  samples: readonly Sample[],
  settings: CsvSettings,
  file: string,
  refuse: Refuse,
): Sample {
  if (samples.length === 1) return samples[0];
  const { fields, header } = settings;
  const usual = samples.find(({ delimiter }) => delimiter === usualDelimiter(file)) ?? samples[0];
  const isWhole = ({ records }: Sample): boolean => records.length > 0 && !records[0].isMalformed;
  const fitsSchema = ({ records }: Sample): boolean => {
    const [first] = records;
    if (typeof header === 'object') return first.width === header.length;
    const wanted = fields && columnNames(withoutFields(fields, absentIn(records, settings)));
    return header ? Boolean(wanted?.length) && hasColumns(wanted!, first.names()) : first.width === wanted?.length;
  };

  const fitting = samples.filter((sample) => isWhole(sample) && fitsSchema(sample));
  if (fitting.length > 0 && fitting.every(({ records }) => records[0].width === 1))
    return narrowed(fitting, (each) => each === usual)[0];
  let left = (fitting.length > 0 ? fitting : samples.filter(isWhole)).filter(({ records }) => records[0].width > 1);
  left = narrowed(left, ({ records }) => records.every((each) => each.width === records[0].width && !each.isMalformed));
  left = narrowed(left, (sample) => sample === usual && usual.delimiter === '\t');
  if (left.length === 1) return left[0];
  if (left.length > 1) {
    const candidates = left.map(({ delimiter }) => quoted(delimiter)).join(' or ');
    refuse(`The delimiter could be ${candidates}.`, 'Set the delimiter option.');
  }
  // The first line has no delimiter. It is the header of one column, or a title above a table.
  const table = samples.find(({ records }) => {
    const last = records.slice(1).slice(-5);
    return last.length > 1 && last.every((each) => each.width > 1 && each.width === last[0].width && !each.isMalformed);
  });
  if (table && fields) return table;
  if (table && table !== usual) {
    refuse(
      `The first line has one cell, but the lines below have ${table.records.at(-1)?.width} with ${quoted(table.delimiter)} between them.`,
      `If it is a title, set skipLines to skip it. If the file has one column, set delimiter: ${quoted(usual.delimiter)}.`,
    );
  }
  return usual;
}

function narrowed(samples: readonly Sample[], test: (sample: Sample) => boolean): Sample[] {
  const passing = samples.filter(test);
  return passing.length > 0 ? passing : [...samples];
}
