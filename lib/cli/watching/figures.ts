// How numbers are written, in the terminal and on the page. Intl is left alone, as it is slow to load.

/** `1,234,567`. */
export function exact(count: number): string {
  return String(Math.round(count)).replace(/\B(?=(\d{3})+$)/g, ',');
}

/** `1.23M`. */
export function compact(count: number): string {
  if (count < 9999.5) return exact(count);
  return scaled(count, 1000, ['', 'k', 'M', 'B', 'T']);
}

export function perSecond(rate: number): string {
  return `${rate > 0 && rate < 10 ? Number(rate.toPrecision(2)) : compact(rate)}/s`;
}

export function bytes(count: number): string {
  return scaled(count, 1024, [' B', ' KiB', ' MiB', ' GiB', ' TiB']);
}

export function duration(milliseconds: number): string {
  if (milliseconds < 0) return `-${duration(-milliseconds)}`;
  if (milliseconds < 999.5) return `${Math.round(milliseconds)} ms`;
  if (milliseconds < 59_950) return `${Number((milliseconds / 1000).toFixed(1))} s`;
  const seconds = Math.round(milliseconds / 1000);
  const [minutes, hours, days] = [60, 3600, 86_400].map((unit) => Math.floor(seconds / unit));
  if (hours === 0) return `${minutes} min${seconds % 60 ? ` ${seconds % 60} s` : ''}`;
  if (days === 0) return `${hours} h${minutes % 60 ? ` ${minutes % 60} min` : ''}`;
  return `${exact(days)} d${hours % 24 ? ` ${hours % 24} h` : ''}`;
}

export function percent(share: number): string {
  return share > 0 && share < 0.01 ? '<1%' : `${Math.floor(share * 100 + 1e-9)}%`;
}

export function counted(count: number, noun: string): string {
  return `${exact(count)} ${noun}${count === 1 ? '' : 's'}`;
}

function scaled(amount: number, base: number, units: readonly string[]): string {
  let power = 0;
  while (power < units.length - 1 && amount / base ** power >= 999.5) power++;
  const value = amount / base ** power;
  return `${power === 0 ? Math.round(value) : Number(value.toPrecision(3))}${units[power]}`;
}
