import { combiners, csv, jsonl, option, pipeline } from 'millrace';
import { LineItem } from './tpch-tables';

const LAST_DAY = Date.parse('1998-09-02');

/** A pricing summary of all that has shipped, after TPC-H's first query. */
export default pipeline({ options: { lineItems: option.string(), output: option.string() } }, (p, options) => {
  p.read(csv(options.lineItems, { schema: LineItem }))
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
    .sortBy((row) => row.returnFlag + row.lineStatus)
    .write(jsonl(options.output));
});
