// Spreadsheets drop white space before a formula. Text that already starts with apostrophes gets one more, so that
// unescaping is exact.
const FORMULA = /^'*[ \t\r\n]*[=+\-@]/;
export const FORMULA_STARTS = "' \t\r\n=+-@";
const NUMBER = /^ *[+-](?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[+-]?\d+)?$/i;

export const ESCAPED_FORMULAS_COUNTER = 'csv.escapedFormulas';

/** Whether a spreadsheet would run the text, or a reader would take it for escaped. */
export function needsEscape(text: string): boolean {
  return FORMULA.test(text) && !NUMBER.test(text);
}

export function unescapeFormula(text: string): string {
  return text.startsWith("'") && FORMULA.test(text) ? text.slice(1) : text;
}
