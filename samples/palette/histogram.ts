export type Colour = [red: number, green: number, blue: number];

/** For each of 16 × 16 × 16 bins that has pixels: their sums of red, green and blue, and their number. */
export type Histogram = Map<number, number[]>;

/** `pixels` has three bytes for each. */
export function histogramOf(pixels: Uint8Array): Histogram {
  const histogram: Histogram = new Map();
  for (let at = 0; at < pixels.length; at += 3) {
    const [red, green, blue] = [pixels[at], pixels[at + 1], pixels[at + 2]];
    add(histogram, ((red >> 4) << 8) | ((green >> 4) << 4) | (blue >> 4), [red, green, blue, 1]);
  }
  return histogram;
}

/** The sums are whole numbers, so the order of the histograms makes no difference. */
export function merge(histograms: Iterable<Histogram>): { histogram: Histogram; count: number } {
  const histogram: Histogram = new Map();
  let count = 0;
  for (const other of histograms) {
    for (const [bin, sums] of other) add(histogram, bin, sums);
    count++;
  }
  return { histogram, count };
}

function add(histogram: Histogram, bin: number, sums: readonly number[]): void {
  const known = histogram.get(bin);
  if (known) sums.forEach((sum, index) => (known[index] += sum));
  else histogram.set(bin, [...sums]);
}
