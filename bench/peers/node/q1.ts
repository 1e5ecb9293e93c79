import { eachRow } from './lines';
import { writeOutput } from './output';

type Totals = Record<'quantity' | 'basePrice' | 'discountedPrice' | 'charge' | 'discount' | 'items', number>;

writeOutput(async (write) => {
  const groups = new Map<string, Totals>();
  await eachRow('lineitem.csv', ',', (cells) => {
    if (cells[10] > '1998-09-02') return;
    const key = cells[8] + cells[9];
    let totals = groups.get(key);
    if (!totals) {
      totals = { quantity: 0, basePrice: 0, discountedPrice: 0, charge: 0, discount: 0, items: 0 };
      groups.set(key, totals);
    }
    const price = Number(cells[5]);
    const discount = Number(cells[6]);
    totals.quantity += Number(cells[4]);
    totals.basePrice += price;
    totals.discountedPrice += price * (1 - discount);
    totals.charge += price * (1 - discount) * (1 + Number(cells[7]));
    totals.discount += discount;
    totals.items += 1;
  });
  const sorted = [...groups].sort(([a], [b]) => a.localeCompare(b));
  for (const [[returnFlag, lineStatus], { discount, items, ...sums }] of sorted) {
    const means = {
      meanQuantity: sums.quantity / items,
      meanPrice: sums.basePrice / items,
      meanDiscount: discount / items,
    };
    write(JSON.stringify({ returnFlag, lineStatus, ...sums, ...means, items }));
  }
});
