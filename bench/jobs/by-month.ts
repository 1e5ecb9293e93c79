import { combiners, csv, option, pipeline } from 'millrace';
import { parquet } from 'millrace/parquet';
import { ParquetLineItem } from './tpch-tables';

/** Revenue for each month and way of shipping. */
export default pipeline({ options: { input: option.string(), output: option.string() } }, (p, options) => {
  p.read(parquet(options.input, { schema: ParquetLineItem }))
    .keyBy((item) => [item.shipDate.getUTCFullYear(), item.shipDate.getUTCMonth() + 1, item.shipMode])
    .combineByKey(
      combiners.all({ items: combiners.count(), revenue: combiners.sum((item) => item.price * (1 - item.discount)) }),
    )
    .map(([[year, month, shipMode], totals]) => ({ year, month, shipMode, ...totals }))
    .write(csv(options.output));
});
