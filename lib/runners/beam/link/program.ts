// A job server stages files on its own disk, which an engine's other machines may not see. So a worker that a command
// starts gets the program from the driver. Every release of millrace-worker must be able to ask this way.
import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { askDirectly } from './direct';
import type { Answer, DriverAddress } from './relay';

/** Holds the driver's address, as JSON. */
export const DRIVER_VARIABLE = 'MILLRACE_DRIVER';
/** A request is one of these names, which no parcel can be. */
const NAMES = ['launcher.cjs', 'job.program'];

/** Answers for the program's launcher and archive, and leaves all else to `answer`. */
export function servingProgram(files: readonly string[], answer: Answer): Answer {
  const contents: Promise<Buffer>[] = [];
  return (request) => {
    const at = NAMES.indexOf(request.toString('latin1', 0, 32));
    return at < 0 ? answer(request) : (contents[at] ??= readFile(files[at]));
  };
}

/** Returns the paths of the launcher and the archive. */
export async function downloadProgram(address: string, folder: string): Promise<string[]> {
  const ask = askDirectly(JSON.parse(address) as DriverAddress & { kind: 'direct' });
  for (const name of NAMES) await writeFile(join(folder, name), await ask(Buffer.from(name)));
  return NAMES.map((name) => join(folder, name));
}
