import { eachLine } from './lines';

// Written by hand because it is faster than fast-csv, which makes plain Node the stronger peer.
const CELL = /(?:"([^"]*(?:""[^"]*)*)"|([^",]*))(,|$)/y;

/** Returns nothing while a quoted cell is still open. */
function splitRecord(text: string): string[] | undefined {
  if (!text.includes('"')) return text.split(',');
  const cells: string[] = [];
  CELL.lastIndex = 0;
  for (let match = CELL.exec(text); match; match = CELL.exec(text)) {
    cells.push(match[2] ?? match[1].replaceAll('""', '"'));
    if (match[3] === '') return cells;
  }
  return undefined;
}

/** Visits the records after the header, and returns the header. */
export async function eachRecord(path: string, visit: (cells: string[]) => void): Promise<string[]> {
  let header: string[] | undefined;
  let unfinished = '';
  await eachLine(path, (line) => {
    const cells = splitRecord(unfinished + line);
    unfinished = cells ? '' : `${unfinished}${line}\n`;
    if (cells && header) visit(cells);
    header ??= cells;
  });
  if (unfinished) throw new Error(`${path} has a badly quoted record: ${unfinished.slice(0, 80)}`);
  return header ?? [];
}

export function formatRecord(cells: string[]): string {
  return cells.map((cell) => (/[",\r\n]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell)).join();
}
