import { csv, option, pipeline } from 'millrace';
import { LineItem } from './tpch-tables';

/** The median price of each part. It groups whole rows, though it needs only one field of them. */
export default pipeline({ options: { input: option.string(), output: option.string() } }, (p, options) => {
  p.read(csv(options.input, { schema: LineItem }))
    .keyBy((item) => item.partKey)
    .groupByKey()
    .map(([partKey, items]) => {
      const prices: number[] = [];
      for (const item of items) prices.push(item.price);
      prices.sort((a, b) => a - b);
      return { partKey, sales: prices.length, medianPrice: prices[Math.floor((prices.length - 1) / 2)] };
    })
    .write(csv(options.output));
});
