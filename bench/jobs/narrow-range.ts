import { jsonl, option, pipeline } from 'millrace';
import { parquet } from 'millrace/parquet';
import { ParquetLineItem } from './tpch-tables';

/** The items of a few neighbouring orders, from a large file that is sorted by order. */
export default pipeline(
  { options: { input: option.string(), from: option.number(), to: option.number(), output: option.string() } },
  (p, options) => {
    p.read(parquet(options.input, { schema: ParquetLineItem }))
      .filter((item) => item.orderKey >= options.from && item.orderKey < options.to)
      .write(jsonl(options.output));
  },
);
