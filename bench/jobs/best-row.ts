import { combiners, jsonl, option, pipeline } from 'millrace';
import { parquet } from 'millrace/parquet';
import { ParquetLineItem } from './tpch-tables';

/** The dearest sale of each part, whole. Of two at one price, the later order wins. */
export default pipeline({ options: { input: option.string(), output: option.string() } }, (p, options) => {
  p.read(parquet(options.input, { schema: ParquetLineItem }))
    .keyBy((item) => item.partKey)
    .combineByKey(combiners.top(1, (item) => [item.price, item.orderKey]))
    .map(([, [dearest]]) => dearest)
    .write(jsonl(options.output));
});
