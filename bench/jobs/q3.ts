import { csv, jsonl, option, pipeline } from 'millrace';
import { Customer, LineItem, Order } from './tpch-tables';

const DAY = Date.parse('1995-03-15');

/** The ten unshipped orders that are worth most, after TPC-H's third query. */
export default pipeline(
  {
    options: {
      customers: option.string(),
      orders: option.string(),
      lineItems: option.string(),
      output: option.string(),
    },
  },
  (p, options) => {
    const builders = p
      .read(csv(options.customers, { schema: Customer }))
      .filter((customer) => customer.segment === 'BUILDING')
      .keyBy((customer) => customer.customerKey);

    const orders = p
      .read(csv(options.orders, { schema: Order }))
      .filter((order) => order.orderDate.getTime() < DAY)
      .keyBy((order) => order.customerKey)
      .semiJoin(builders)
      .map(([, order]) => [order.orderKey, { orderDate: order.orderDate, shipPriority: order.shipPriority }]);

    p.read(csv(options.lineItems, { schema: LineItem }))
      .filter((item) => item.shipDate.getTime() > DAY)
      .map((item) => [item.orderKey, item.price * (1 - item.discount)])
      .sumByKey()
      .join(orders)
      .map(([orderKey, [revenue, order]]) => ({ orderKey, revenue, ...order }))
      .top(10, (order) => order.revenue)
      .write(jsonl(options.output));
  },
);
