const BYTES: Readonly<Record<string, number>> = { '': 1, k: 2 ** 10, m: 2 ** 20, g: 2 ** 30, t: 2 ** 40 };
const MILLISECONDS: Readonly<Record<string, number>> = { '': 1, ms: 1, s: 1e3, m: 6e4, h: 36e5, d: 864e5 };

/** Bytes from a number, or from text such as `256M` or `1.5GiB`; undefined for anything else. */
export function parseBytes(size: unknown): number | undefined {
  return parse(size, /^(\d+(?:\.\d+)?) ?(?:([kmgt])i?)?b?$/i, BYTES);
}

/** Milliseconds from a number, or from text such as `250ms` or `5m`; undefined for anything else. */
export function parseDuration(duration: unknown): number | undefined {
  return parse(duration, /^(\d+(?:\.\d+)?) ?(ms|s|m|h|d)?$/, MILLISECONDS);
}

export function formatBytes(bytes: number): string {
  const unit = ['t', 'g', 'm', 'k'].find((prefix) => bytes >= BYTES[prefix]);
  return unit ? `${Number((bytes / BYTES[unit]).toFixed(1))}${unit.toUpperCase()}` : `${bytes} bytes`;
}

function parse(value: unknown, form: RegExp, units: Readonly<Record<string, number>>): number | undefined {
  if (typeof value === 'number') return Number.isFinite(value) && value >= 0 ? value : undefined;
  const match = typeof value === 'string' ? form.exec(value) : null;
  return match ? Number(match[1]) * units[(match[2] ?? '').toLowerCase()] : undefined;
}
