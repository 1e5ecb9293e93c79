/** The number of titles in IMDb's own files. Every data set's size is given at this scale. */
export const FULL_SCALE = 7_000_000;

export function scaled(countAtFullScale: number, titles: number): number {
  return Math.max(1, Math.round((countAtFullScale * titles) / FULL_SCALE));
}
