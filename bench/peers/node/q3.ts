import { eachRow } from './lines';
import { writeOutput } from './output';

const DAY = '1995-03-15';

writeOutput(async (write) => {
  const builders = new Set<string>();
  await eachRow('customer.csv', ',', (cells) => {
    if (cells[6] === 'BUILDING') builders.add(cells[0]);
  });
  const orders = new Map<number, { orderKey: number; revenue: number; orderDate: string; shipPriority: number }>();
  await eachRow('orders.csv', ',', (cells) => {
    if (cells[4] >= DAY || !builders.has(cells[1])) return;
    const orderKey = Number(cells[0]);
    orders.set(orderKey, { orderKey, revenue: 0, orderDate: cells[4], shipPriority: Number(cells[7]) });
  });
  await eachRow('lineitem.csv', ',', (cells) => {
    const order = cells[10] > DAY && orders.get(Number(cells[0]));
    if (order) order.revenue += Number(cells[5]) * (1 - Number(cells[6]));
  });
  const unshipped = [...orders.values()].filter((order) => order.revenue > 0);
  for (const order of unshipped.sort((a, b) => b.revenue - a.revenue).slice(0, 10)) write(JSON.stringify(order));
});
