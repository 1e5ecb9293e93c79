// Has a built checkout of release 3cdebc4 write stored/. It needs PostgreSQL.
//     npx tsx __tests__/release/make-fixtures.ts CHECKOUT [JOB...]
import { isUtf8 } from 'node:buffer';
import { execFileSync, spawnSync } from 'node:child_process';
import * as fs from 'node:fs';
import { hostname, tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { findPrograms, PostgresServer } from '../servers/postgres-server';
import { checksum, copyJobs, fixturePath, JOURNAL, jobDigest, MANIFEST, placeholders, type Fixture } from './fixtures';
import { flags, sampleOutput } from './interface';

const [release, ...chosen] = process.argv.slice(2);
const scratch = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), 'millrace-fixtures-')));
const folder = join(scratch, 'job');

function startAfresh(): void {
  for (const name of ['job', 'crashed']) fs.rmSync(join(scratch, name), { recursive: true, force: true });
  fs.mkdirSync(join(folder, 'node_modules'), { recursive: true });
  fs.symlinkSync(resolve(release), join(folder, 'node_modules/millrace'));
  copyJobs(folder);
}

function node(args: string[], env: object): string {
  return execFileSync(process.execPath, args, { cwd: folder, env: { ...process.env, ...env }, encoding: 'utf8' });
}

function pathsInFolder(): string[] {
  return (fs.readdirSync(folder, { recursive: true }) as string[])
    .filter((path) => !/^node_modules|^[^/]+\.js$|\/lock-/.test(path) && fs.statSync(join(folder, path)).isFile())
    .sort();
}

function portable(text: string, port?: number): string {
  const values = placeholders(folder, pathsInFolder(), port);
  return values.reduce((result, [name, value]) => result.replaceAll(value, name), text);
}

function storedFiles(port?: number): Fixture['files'] {
  const contentOf = (bytes: Buffer) =>
    isUtf8(bytes) && !bytes.includes(0) ? portable(`${bytes}`, port) : { base64: bytes.toString('base64') };
  return Object.fromEntries(pathsInFolder().map((path) => [path, contentOf(fs.readFileSync(join(folder, path)))]));
}

function hashedTexts(files: Fixture['files']): Fixture['hashed'] {
  const texts: string[] = JSON.parse(fs.readFileSync(join(scratch, 'hashed.json'), 'utf8'));
  const { job, salt } = JSON.parse(files[MANIFEST] as string);
  const tasks = texts.filter((text) => (files[JOURNAL] as string).includes(` ${checksum(text)} `));
  return {
    job: portable(texts.find((text) => text.includes('"name": "millrace"') && jobDigest(text, salt) === job)!),
    tasks: Object.fromEntries(tasks.map((text) => [checksum(text), portable(text)])),
  };
}

async function inHalves(name: string, stops: string[] = [], db?: PostgresServer): Promise<Fixture> {
  const env = { DATABASE_URL: db?.url };
  node(['-r', join(__dirname, 'record-digests.js'), 'run.js', name, stops[0] ?? ''], { ...env, HALF: 'first' });
  if (fs.existsSync(join(scratch, 'crashed'))) {
    fs.rmSync(folder, { recursive: true });
    fs.renameSync(join(scratch, 'crashed'), folder);
  }
  const files = storedFiles(db?.port);
  const hashed = MANIFEST in files ? hashedTexts(files) : undefined;
  const tables = db && {
    events: await db.sql('SELECT * FROM events'),
    millrace_streams: await db.sql('SELECT * FROM millrace_streams'),
  };
  return { files, hashed, tables, expected: JSON.parse(node(['run.js', name, ...stops.slice(1)], env)) };
}

async function withPostgres(): Promise<Fixture> {
  const db = new PostgresServer();
  await db.start(findPrograms()!);
  return inHalves('postgres', ['8'], db).finally(() => db.stop());
}

/** Of a job that is done, one that failed, and a stream whose driver was killed. */
async function jobRecords(): Promise<Fixture> {
  const millrace = (...args: string[]) =>
    spawnSync(process.execPath, [join(resolve(release), 'bin/millrace.js'), ...args], {
      cwd: folder,
      env: { ...process.env, HALF: 'first', MILLRACE_HOME: join(folder, 'home') },
      encoding: 'utf8',
    }).stdout.trim();
  const detach = (...args: string[]) => millrace('run', ...args, '--runner', 'direct', '--detach');
  for (const file of ['files.js', 'batch.js']) millrace('status', detach(file), '--wait');
  const stream = detach('state.js', '--checkpoint-dir', 'checkpoint');
  while (!JSON.parse(millrace('status', stream, '--json')).stream?.checkpoint);
  const record = join(folder, 'home/jobs', stream, 'job.json');
  const whileRunning = fs.readFileSync(record);
  millrace('cancel', stream, '--force');
  fs.writeFileSync(record, whileRunning);

  const kept = Object.entries(storedFiles()).filter(([path]) => path.startsWith('home/'));
  const anonymous = JSON.stringify(Object.fromEntries(kept))
    .replaceAll(resolve(release), '{{release}}')
    .replaceAll(`\\"${hostname()}\\"`, '\\"another-host\\"')
    .replace(/[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}/g, 'another-boot');
  return { files: JSON.parse(anonymous), expected: undefined };
}

const MAKERS: Record<string, () => Promise<Fixture>> = {
  batch: () => inHalves('batch'),
  files: () => inHalves('files'),
  windows: () => inHalves('windows', ['8']),
  combiners: () => inHalves('combiners', ['8']),
  state: () => inHalves('state', ['8']),
  staged: () => inHalves('staged', ['8']),
  offsets: () => inHalves('offsets', ['8', '2']),
  postgres: withPostgres,
  records: jobRecords,
  interface: async () => ({ files: {}, expected: { flags: await flags(folder), samples: await sampleOutput(folder) } }),
};

async function main(): Promise<void> {
  for (const name of chosen.length > 0 ? chosen : Object.keys(MAKERS)) {
    startAfresh();
    fs.writeFileSync(fixturePath(name), `${JSON.stringify(await MAKERS[name](), null, 1)}\n`);
  }
}

void main().finally(() => fs.rmSync(scratch, { recursive: true }));
