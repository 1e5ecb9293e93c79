/** Every size is given at scale 1, where the movie files are as large as IMDb's own. */
export function scaled(count: number, scale: number): number {
  return Math.max(1, Math.round(count * scale));
}
