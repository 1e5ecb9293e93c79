// What release 3cdebc4 stored, as one JSON file in stored/ for each job in jobs/. make-fixtures.ts writes them.
import { createHash, scryptSync } from 'node:crypto';
import { cpSync, mkdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

export interface Fixture {
  /** By relative path. A text has a `{{placeholder}}` for whatever depends on where the files are. */
  readonly files: Record<string, string | { base64: string }>;
  /** What the release printed when it ran the second half itself. */
  readonly expected: any;
  /** For a batch checkpoint: what each of its digests was made from. */
  readonly hashed?: { readonly job: string; readonly tasks: Record<string, string> };
  /** The rows of each PostgreSQL table. */
  readonly tables?: Record<string, unknown[][]>;
}

export const STREAM_CHECKPOINT = 'checkpoint/millrace-stream/checkpoint.json';
export const MANIFEST = 'checkpoint/millrace-checkpoint/manifest.json';
export const JOURNAL = 'checkpoint/millrace-checkpoint/journal';

export const fixturePath = (name: string) => join(__dirname, 'stored', `${name}.json`);
export const readFixture = (name: string): Fixture => JSON.parse(readFileSync(fixturePath(name), 'utf8'));
export const copyJobs = (folder: string) => cpSync(join(__dirname, 'jobs'), folder, { recursive: true });

// The release's own formulas, which must not follow a change in lib.
const sha256 = (text: string) => createHash('sha256').update(text).digest();
export const checksum = (text: string) => sha256(text).toString('hex').slice(0, 32);
export const jobDigest = (text: string, salt: string) => scryptSync(sha256(text), salt, 32).toString('hex');

/** Each placeholder with its value, for input files that are in `folder`. */
export function placeholders(folder: string, paths: string[], port = 0): [string, string][] {
  const inputs = paths.filter((path) => path.startsWith('in/'));
  return [
    ['{{folder}}', folder],
    ['{{server}}', `127.0.0.1:${port}`],
    ...inputs.flatMap((path): [string, string][] => {
      const { size, mtimeMs, ino } = statSync(join(folder, path));
      return [
        [`{{version ${path}}}`, `${size}:${mtimeMs}:${ino}`],
        [`{{inode ${path}}}`, `"${ino}"`],
      ];
    }),
  ];
}

/** Leaves `folder` as the release would have, had it run the first half there. */
export function restore({ files, hashed }: Fixture, folder: string, port?: number): void {
  const write = (path: string, content: string | Buffer) => {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), content);
  };
  copyJobs(folder);
  for (const [path, content] of Object.entries(files)) {
    write(path, typeof content === 'string' ? content : Buffer.from(content.base64, 'base64'));
  }

  const values = placeholders(folder, Object.keys(files), port);
  const filled = (text: string) => values.reduce((result, [name, value]) => result.replaceAll(name, value), text);
  if (STREAM_CHECKPOINT in files) {
    const body = filled(files[STREAM_CHECKPOINT] as string).split('\n')[1];
    write(STREAM_CHECKPOINT, `{"format":1,"checksum":"${checksum(body)}"}\n${body}\n`);
  }
  if (!hashed) return;
  const manifest = JSON.parse(files[MANIFEST] as string);
  write(MANIFEST, JSON.stringify({ ...manifest, job: jobDigest(filled(hashed.job), manifest.salt) }));
  const journal = filled(files[JOURNAL] as string).replace(/^\w+ (\w+) (.+)$/gm, (_, task, result) => {
    const line = `${checksum(filled(hashed.tasks[task]))} ${result}`;
    return `${checksum(line)} ${line}`;
  });
  write(JOURNAL, journal);
}
