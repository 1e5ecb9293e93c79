import { csv, jsonl, option, pipeline } from 'millrace';
import { Customer, Order } from './tpch-tables';

/** Adds its customer's name and segment to every order, from a side input. */
export default pipeline(
  { options: { customers: option.string(), orders: option.string(), output: option.string() } },
  (p, options) => {
    const customers = p
      .read(csv(options.customers, { schema: Customer }))
      .keyBy((customer) => customer.customerKey)
      .asMap();

    p.read(csv(options.orders, { schema: Order }))
      .map(
        (order, { sides }) => {
          const customer = sides.customers.get(order.customerKey);
          return {
            orderKey: order.orderKey,
            orderDate: order.orderDate,
            totalPrice: order.totalPrice,
            customer: customer?.name ?? 'unknown',
            segment: customer?.segment ?? 'unknown',
          };
        },
        { sides: { customers } },
      )
      .write(jsonl(options.output));
  },
);
