import { closeSync, openSync, writeFileSync } from 'node:fs';

const CHARACTERS_PER_WRITE = 1 << 16;

/** Runs a job, and sends the lines that it writes to the file named on the command line. */
export function writeOutput(job: (write: (line: string) => void) => Promise<void>): void {
  const file = openSync(process.argv[2], 'w');
  let pending = '';
  void job((line) => {
    pending += line + '\n';
    if (pending.length < CHARACTERS_PER_WRITE) return;
    writeFileSync(file, pending);
    pending = '';
  }).then(() => {
    writeFileSync(file, pending);
    closeSync(file);
  });
}
