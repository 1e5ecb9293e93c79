// What a program or a script can see of Millrace, in a form that compares between versions.
import { execFile } from 'node:child_process';
import { cpSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';

const COMMANDS = ['run', 'explain', 'check', 'init', 'schema', 'jobs', 'status', 'logs', 'cancel'];
const SAMPLES = ['wordcount.ts', 'movies.ts', 'tornadoes.ts', 'windowed-wordcount.ts', 'leaderboard.ts'];

/** `folder` is a project in which Millrace is installed. */
async function millrace(folder: string, ...args: string[]): Promise<string> {
  const bin = join(folder, 'node_modules/millrace/bin/millrace.js');
  return (await promisify(execFile)(process.execPath, [bin, ...args], { cwd: folder })).stdout;
}

/** Each flag in each command's help, as `run --memory VALUE`. */
export async function flags(folder: string): Promise<string[]> {
  const found: string[] = [];
  for (const command of ['', ...COMMANDS]) {
    const help = await millrace(folder, ...(command ? [command] : []), '--help');
    for (const [, short, long, value] of help.matchAll(/^ {2}(?:(-\w), )?(--[\w-]+)( <)?/gm)) {
      found.push(...[short ?? [], long].flat().map((flag) => `${command} ${flag}${value ? ' VALUE' : ''}`.trim()));
    }
  }
  return found;
}

/** The sorted lines of each file that the release's samples write. */
export async function sampleOutput(folder: string): Promise<Record<string, string[]>> {
  cpSync(join(__dirname, 'samples'), folder, { recursive: true });
  for (const sample of SAMPLES) await millrace(folder, 'run', sample);
  const out = join(folder, 'out');
  const files = readdirSync(out, { recursive: true, encoding: 'utf8' })
    .filter((path) => !/(^|\/)\./.test(path) && statSync(join(out, path)).isFile())
    .sort();
  return Object.fromEntries(files.map((path) => [path, readFileSync(join(out, path), 'utf8').split('\n').sort()]));
}
