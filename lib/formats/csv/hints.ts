import type { CsvSettings } from './options';

export const STRAY_TEXT = 'Text follows the closing quote of a cell.';
export const TITLE_HINT = 'If a title comes before the header, set skipLines to skip it.';
export const QUOTE_HINT =
  'A quote inside a quoted cell must be doubled. If the file quotes no cell, so that all its quotes are data, set quote: false.';
export const ESCAPE_HINT = "If a backslash comes before each quote inside a cell, set escape: '\\\\'.";

/** Advice on bad quotes. With `quote: false`, a file that escapes its quotes would be read with them all. */
export function quoteHint(record: Buffer, { quote, escape }: CsvSettings): string {
  if (escape !== undefined) return `Inside a quoted cell, ${escape} must come before each quote and each ${escape}.`;
  return record.includes(`\\${quote}`) ? ESCAPE_HINT : QUOTE_HINT;
}

/** Advice on a bad record, if it looks like a comment: not `#12,…` or `#ff0000,…`, which the option would drop. */
export function commentHint(record: Buffer, { comment }: CsvSettings): string | undefined {
  if (comment !== undefined || !/^#(?![\da-f]*\d|N\/A|[a-f]{6}\b)/i.test(record.toString('latin1', 0, 16)))
    return undefined;
  return "If every line that starts with # is a comment, set comment: '#'.";
}
