/** A line item in whole cents, percents and days, so that its tallies share no float arithmetic with a job's. */
export interface ExactItem {
  quantity: number;
  cents: number;
  discountPercent: number;
  taxPercent: number;
  returnFlag: string;
  lineStatus: string;
  shipDay: number;
}

export type ReportRow = Record<string, string | number>;

interface Totals {
  items: number;
  quantity: number;
  cents: number;
  discountPercent: number;
  discounted: bigint;
  charged: bigint;
}

/** The answer to Q1. */
export class PricingTally {
  readonly #groups = new Map<string, Totals>();

  add(item: ExactItem): void {
    const key = item.returnFlag + item.lineStatus;
    const totals = this.#groups.get(key) ?? {
      items: 0,
      quantity: 0,
      cents: 0,
      discountPercent: 0,
      discounted: 0n,
      charged: 0n,
    };
    this.#groups.set(key, totals);
    const discounted = item.cents * (100 - item.discountPercent);
    totals.items += 1;
    totals.quantity += item.quantity;
    totals.cents += item.cents;
    totals.discountPercent += item.discountPercent;
    totals.discounted += BigInt(discounted);
    totals.charged += BigInt(discounted * (100 + item.taxPercent));
  }

  rows(): ReportRow[] {
    return [...this.#groups]
      .sort(([a], [b]) => (a < b ? -1 : 1))
      .map(([[returnFlag, lineStatus], totals]) => ({
        returnFlag,
        lineStatus,
        quantity: totals.quantity,
        basePrice: totals.cents / 100,
        discountedPrice: Number(totals.discounted) / 1e4,
        charge: Number(totals.charged) / 1e6,
        meanQuantity: totals.quantity / totals.items,
        meanPrice: totals.cents / 100 / totals.items,
        meanDiscount: totals.discountPercent / 100 / totals.items,
        items: totals.items,
      }));
  }
}

/** The answer to Q3. */
export class ShippingTally {
  readonly #orders: { orderKey: number; revenue: number; orderDate: string; shipPriority: number }[] = [];

  add(orderKey: number, orderDate: string, shipPriority: number, unshipped: ExactItem[]): void {
    if (unshipped.length === 0) return;
    const revenue = unshipped.reduce((sum, item) => sum + item.cents * (100 - item.discountPercent), 0) / 1e4;
    this.#orders.push({ orderKey, revenue, orderDate, shipPriority });
  }

  rows(): ReportRow[] {
    return this.#orders.toSorted((a, b) => b.revenue - a.revenue).slice(0, 10);
  }
}
