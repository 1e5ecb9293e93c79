import type { Dialect } from './scanner';

/** Whether the cell that starts at `start` had quotes. Any other follows a delimiter or a line break. */
export function wasQuoted(bytes: Buffer, start: number, { delimiter, quote }: Dialect): boolean {
  return start > 0 && bytes[start - 1] === quote && quote !== delimiter;
}

export function cellText(bytes: Buffer, start: number, end: number, dialect: Dialect): string {
  const text = bytes.toString('utf8', start, end);
  if (!wasQuoted(bytes, start, dialect)) return text;
  const quote = String.fromCharCode(dialect.quote);
  return text.includes(quote) ? text.split(quote + quote).join(quote) : text;
}

/** Whether a record is a row of delimiters, or a line of spaces in a file with several columns. */
export function isBlank(bytes: Buffer, start: number, end: number, width: number, { delimiter }: Dialect): boolean {
  let at = start;
  while (at < end && bytes[at] === delimiter) at++;
  if (at === start && width !== 1) while (at < end && (bytes[at] === 32 || bytes[at] === 9)) at++;
  return at === end;
}
