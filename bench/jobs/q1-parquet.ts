import { jsonl, option, pipeline } from 'millrace';
import { parquet } from 'millrace/parquet';
import { pricingSummary } from './pricing-summary';
import { LineItem } from './tpch-tables';

export default pipeline({ options: { lineItems: option.string(), output: option.string() } }, (p, options) => {
  pricingSummary(p.read(parquet(options.lineItems, { schema: LineItem }))).write(jsonl(options.output));
});
