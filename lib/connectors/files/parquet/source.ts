import { labelOf, shown } from '../../../fs/systems/url';
import type { Source } from '../../../plan/source';
import { validate, type Validator, type Verdict } from '../../../schema/validator';
import { defineSource } from '../../custom/define-source';
import type { ReadContext } from '../../custom/source-types';
import type { ParquetSettings } from '../../../formats/parquet/options';
import { bindRow } from '../../../formats/parquet/reading/binding';
import { type Footer, readFooter } from '../../../formats/parquet/reading/footer';
import { readGroup } from '../../../formats/parquet/reading/group-reader';
import { openInput } from './input';
import { printRow } from '../../../formats/parquet/reading/misfits';
import { planSplits, type Stretch } from './splits';

export function parquetSource(settings: ParquetSettings): Source<unknown> {
  const { path, fields, validator } = settings;
  // Kept from split to split, so that a worker parses the footer of a large file once.
  let latest: { readonly key: string; readonly footer: Footer } | undefined;

  return defineSource<unknown, Stretch[]>({
    name: labelOf(path),
    address: shown(path),
    rowFields: fields && Object.keys(fields),
    split: (context) => planSplits(settings, context),
    async read(stretches, context): Promise<void> {
      for (const { input, from, to } of stretches) {
        const file = openInput(input, context.files);
        const key = JSON.stringify(input);
        if (latest?.key !== key || input.version === undefined) latest = { key, footer: await readFooter(file) };
        const { columns, groups } = latest.footer;
        const members = bindRow(file.name, columns.members, settings);
        const output = validator ? validating(validator, context) : context;
        for (let group = from; group < to; group++) await readGroup(file, groups[group], members, output);
      }
    },
  });
}

function validating(validator: Validator, context: ReadContext<unknown>): ReadContext<object> {
  const emit = (row: object): Promise<void> | undefined => {
    const settle = (verdict: Verdict): Promise<void> | undefined =>
      verdict.error ? context.reject(printRow(row), verdict.error) : context.emit(verdict.value);
    const verdict = validate(validator, row);
    return 'then' in verdict ? verdict.then(settle) : settle(verdict);
  };
  return { ...context, emit };
}
