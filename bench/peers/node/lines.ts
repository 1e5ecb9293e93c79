import { createReadStream } from 'node:fs';
import { createInterface } from 'node:readline';

/** Listens for lines, which is faster than `for await`. */
export function eachLine(path: string, visit: (line: string) => void): Promise<void> {
  return new Promise((resolve, reject) => {
    createInterface({ input: createReadStream(path), crlfDelay: Infinity })
      .on('line', (line) => {
        try {
          visit(line);
        } catch (error) {
          reject(error);
        }
      })
      .on('error', reject)
      .on('close', resolve);
  });
}

/** Visits the rows after the header of a file that has no quoting. */
export function eachRow(path: string, delimiter: string, visit: (cells: string[]) => void): Promise<void> {
  let pastHeader = false;
  return eachLine(path, (line) => {
    if (pastHeader) visit(line.split(delimiter));
    pastHeader = true;
  });
}
