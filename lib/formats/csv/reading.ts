import type { ReadFormat } from '../format';
import { nextRecordStart } from './boundaries';
import { cellReaders } from './cell-readers';
import { rowBuilder } from './generated-builder';
import { inspect } from './inspect';
import { type CsvLayout, QUOTE_HINT } from './layout';
import type { CsvSettings } from './options';
import { CsvParser } from './parser';
import type { RowBuilder, RowPlan } from './row-builder';
import { dialectOf } from './scanner';

const MAX_KEPT_BUILDERS = 16;

export function csvReading(settings: CsvSettings): ReadFormat<unknown, CsvLayout> {
  // Kept from split to split, so that V8 optimises each once.
  const builders = new Map<string, RowBuilder>();
  const builderFor = (layout: CsvLayout, plan: RowPlan): RowBuilder => {
    const key = JSON.stringify([layout, plan]);
    const dialect = dialectOf(layout.delimiter, settings.quote);
    const forFile = { ...settings, trim: layout.trim };
    const builder = builders.get(key) ?? rowBuilder(cellReaders(layout, forFile), plan, forFile, dialect);
    if (builders.size > MAX_KEPT_BUILDERS) builders.clear();
    builders.set(key, builder);
    return builder;
  };
  return {
    runawayHint: settings.quote ? QUOTE_HINT : undefined,
    inspect: (text, file) => inspect(text, file, settings),
    nextStart: (range, wanted, { delimiter }) => nextRecordStart(range, wanted, dialectOf(delimiter, settings.quote)),
    parser(layout, output, shortcut): CsvParser {
      const build = builderFor(layout, { row: shortcut?.fields, gate: shortcut?.gate?.fields });
      return new CsvParser(layout, settings, build, shortcut?.gate?.passes ?? ((): boolean => true), output);
    },
    rowFields: settings.fields && Object.keys(settings.fields),
    takesGate: true,
  };
}
