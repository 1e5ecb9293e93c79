import { csv, option, pipeline } from 'millrace';
import { parquet } from 'millrace/parquet';
import { ParquetLineItem } from './tpch-tables';

const BIN_WIDTH = 500;

/** How many items fall in each band of price after discount, cheapest first. */
export default pipeline({ options: { input: option.string(), output: option.string() } }, (p, options) => {
  p.read(parquet(options.input, { schema: ParquetLineItem }))
    .map((item) => Math.floor((item.price * (1 - item.discount)) / BIN_WIDTH) * BIN_WIDTH)
    .countByValue()
    .sortBy(([low]) => low)
    .map(([low, items]) => ({ low, high: low + BIN_WIDTH, items }))
    .write(csv(options.output));
});
