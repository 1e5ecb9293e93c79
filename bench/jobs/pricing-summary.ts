import { combiners, type PCollection, type RowOf } from 'millrace';
import type { ParquetLineItem } from './tpch-tables';

const LAST_DAY = Date.parse('1998-09-02');

/** A pricing summary of all that has shipped, after TPC-H's first query. */
export function pricingSummary<Item extends RowOf<typeof ParquetLineItem>>(
  items: PCollection<Item>,
): PCollection<object> {
  return items
    .filter((item) => item.shipDate.getTime() <= LAST_DAY)
    .keyBy((item) => [item.returnFlag, item.lineStatus])
    .combineByKey(
      combiners.all({
        quantity: combiners.sum((item) => item.quantity),
        basePrice: combiners.sum((item) => item.price),
        discountedPrice: combiners.sum((item) => item.price * (1 - item.discount)),
        charge: combiners.sum((item) => item.price * (1 - item.discount) * (1 + item.tax)),
        meanQuantity: combiners.mean((item) => item.quantity),
        meanPrice: combiners.mean((item) => item.price),
        meanDiscount: combiners.mean((item) => item.discount),
        items: combiners.count(),
      }),
    )
    .map(([[returnFlag, lineStatus], totals]) => ({ returnFlag, lineStatus, ...totals }))
    .sortBy((row) => row.returnFlag + row.lineStatus);
}
