import { csv, option, pipeline } from 'millrace';
import { parquet } from 'millrace/parquet';
import { ParquetLineItem } from './tpch-tables';

const SHIP_MODES = ['AIR', 'FOB', 'MAIL', 'RAIL', 'REG AIR', 'SHIP', 'TRUCK'];

/** The quantity that each supplier shipped, with a column for each way of shipping. */
export default pipeline({ options: { input: option.string(), output: option.string() } }, (p, options) => {
  p.read(parquet(options.input, { schema: ParquetLineItem }))
    .map((item) => [[item.supplierKey, item.shipMode], item.quantity])
    .sumByKey()
    .map(([[supplierKey, shipMode], quantity]) => [supplierKey, [shipMode, quantity]])
    .groupByKey()
    .map(([supplierKey, totals]) => {
      const quantities = new Map(totals);
      return { supplierKey, ...Object.fromEntries(SHIP_MODES.map((mode) => [mode, quantities.get(mode) ?? 0])) };
    })
    .write(csv(options.output));
});
