import { csv, option, pipeline, type RowOf } from 'millrace';
import { parquet } from 'millrace/parquet';
import { ParquetLineItem } from './tpch-tables';

type Item = RowOf<typeof ParquetLineItem>;

function wentByAir(item: Item): boolean {
  return item.shipMode === 'AIR' || item.shipMode === 'REG AIR';
}

function charge(item: Item): number {
  return item.price * (1 - item.discount) * (1 + item.tax);
}

/** What each supplier charged for air freight. The callbacks hand their row to other functions. */
export default pipeline({ options: { input: option.string(), output: option.string() } }, (p, options) => {
  p.read(parquet(options.input, { schema: ParquetLineItem }))
    .filter((item) => wentByAir(item))
    .map((item) => [item.supplierKey, charge(item)])
    .sumByKey()
    .map(([supplierKey, charged]) => ({ supplierKey, charged }))
    .write(csv(options.output));
});
