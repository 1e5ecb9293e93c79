import { scatter } from '../data/random';

export interface Sale {
  readonly id: number;
  readonly shop: number;
  readonly cents: number;
  readonly time: number;
}

export const SALES = 6000;
export const SPLITS = 3;
export const DISORDER_MS = 300;
export const WINDOW_MS = 500;

export function saleAt(id: number): Sale {
  const noise = scatter(id) >>> 4;
  return { id, shop: noise % 23, cents: 1 + (noise % 997), time: 1_000_000 + id - (noise % DISORDER_MS) };
}

/** One in a hundred is refused, and becomes a dead letter. */
export function isRefused({ id }: Sale): boolean {
  return id % 100 === 37;
}

/** The lines of each output, sorted, worked out without Millrace. */
export function expectedLines(): Record<'sales' | 'totals' | 'ranks' | 'refused', string[]> {
  const all = Array.from({ length: SALES }, (_, id) => saleAt(id));
  const sales = all.filter((sale) => !isRefused(sale));
  const totals = new Map<string, number>();
  const counts = new Map<number, number>();
  const ranks = sales.map(({ shop, cents, time }) => {
    const key = `${time - (time % WINDOW_MS)} ${shop}`;
    totals.set(key, (totals.get(key) ?? 0) + cents);
    counts.set(shop, (counts.get(shop) ?? 0) + 1);
    return `${shop} ${counts.get(shop)}`;
  });
  return {
    sales: sales.map(({ id, cents }) => `${id} ${cents}`).sort(),
    totals: [...totals].map(([key, cents]) => `${key} ${cents}`).sort(),
    ranks: ranks.sort(),
    refused: all
      .filter(isRefused)
      .map(({ id }) => String(id))
      .sort(),
  };
}
