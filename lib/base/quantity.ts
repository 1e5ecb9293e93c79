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

/** `1.5 MiB`. */
export function formatBytes(bytes: number): string {
  return formatScaled(bytes, 1024, [' B', ' KiB', ' MiB', ' GiB', ' TiB']);
}

/** Rounded, for people: `250 ms`, `1.5 s`, `2 h 5 min`. */
export function formatDuration(milliseconds: number): string {
  if (milliseconds < 0) return `-${formatDuration(-milliseconds)}`;
  if (milliseconds < 999.5) return `${Math.round(milliseconds)} ms`;
  if (milliseconds < 59_950) return `${Number((milliseconds / 1000).toFixed(1))} s`;
  const seconds = Math.round(milliseconds / 1000);
  const [minutes, hours, days] = [60, 3600, 86_400].map((unit) => Math.floor(seconds / unit));
  if (hours === 0) return `${minutes} min${seconds % 60 ? ` ${seconds % 60} s` : ''}`;
  if (days === 0) return `${hours} h${minutes % 60 ? ` ${minutes % 60} min` : ''}`;
  return `${formatCount(days)} d${hours % 24 ? ` ${hours % 24} h` : ''}`;
}

/** Exact, as a program would write it and `parseDuration` reads it: `90s`. */
export function durationLiteral(milliseconds: number): string {
  const unit = ['d', 'h', 'm', 's'].find((name) => milliseconds % MILLISECONDS[name] === 0) ?? 'ms';
  return `${milliseconds / MILLISECONDS[unit]}${unit}`;
}

/** `1,234,567`. Intl is left alone, as it is slow to load. */
export function formatCount(count: number): string {
  return String(Math.round(count)).replace(/\B(?=(\d{3})+$)/g, ',');
}

/** Three digits and the largest of `units` that fits. Each unit is `base` times the one before. */
export function formatScaled(amount: number, base: number, units: readonly string[]): string {
  let power = 0;
  while (power < units.length - 1 && amount / base ** power >= 999.5) power++;
  const value = amount / base ** power;
  return `${power === 0 ? Math.round(value) : Number(value.toPrecision(3))}${units[power]}`;
}

function parse(value: unknown, form: RegExp, units: Readonly<Record<string, number>>): number | undefined {
  if (typeof value === 'number') return Number.isFinite(value) && value >= 0 ? value : undefined;
  const match = typeof value === 'string' ? form.exec(value) : null;
  return match ? Number(match[1]) * units[(match[2] ?? '').toLowerCase()] : undefined;
}
