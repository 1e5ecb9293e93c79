import { csv, jsonl, option, pipeline } from 'millrace';
import { pricingSummary } from './pricing-summary';
import { LineItem } from './tpch-tables';

export default pipeline({ options: { lineItems: option.string(), output: option.string() } }, (p, options) => {
  pricingSummary(p.read(csv(options.lineItems, { schema: LineItem }))).write(jsonl(options.output));
});
