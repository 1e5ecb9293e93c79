import { csv, option, pipeline } from 'millrace';
import { Order } from './tpch-tables';

/** All orders by clerk, and then by price. */
export default pipeline({ options: { input: option.string(), output: option.string() } }, (p, options) => {
  p.read(csv(options.input, { schema: Order }))
    .sortBy((order) => [order.clerk, order.totalPrice])
    .write(csv(options.output, { schema: Order }));
});
