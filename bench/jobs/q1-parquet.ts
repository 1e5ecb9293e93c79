import { jsonl, option, pipeline } from 'millrace';
import { parquet } from 'millrace/parquet';
import { pricingSummary } from './pricing-summary';
import { ParquetLineItem } from './tpch-tables';

export default pipeline({ options: { lineItems: option.string(), output: option.string() } }, (p, options) => {
  pricingSummary(p.read(parquet(options.lineItems, { schema: ParquetLineItem }))).write(jsonl(options.output));
});
