import { execFileSync, spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Client } from 'pg';
import { freePorts } from './program';

export const PASSWORD = 'p@ss/w0rd-of-tests';

const DEBIAN = '/usr/lib/postgresql';

export function findPrograms(): string | undefined {
  const versions = existsSync(DEBIAN) ? readdirSync(DEBIAN).sort((a, b) => Number(b) - Number(a)) : [];
  const usual = [...(process.env.PATH ?? '').split(delimiter), ...versions.map((each) => join(DEBIAN, each, 'bin'))];
  const folders = process.env.POSTGRES_BIN ? [process.env.POSTGRES_BIN] : usual;
  return folders.find((folder) => ['initdb', 'postgres'].every((program) => existsSync(join(folder, program))));
}

/** PostgreSQL refuses to run as root. */
function account(): { uid?: number; gid?: number } {
  if (process.getuid?.() !== 0) return {};
  const [uid, gid] = ['-u', '-g'].map((flag) => Number(execFileSync('id', [flag, 'nobody'], { encoding: 'utf8' })));
  return { uid, gid };
}

/** A real server on loopback, with a cluster of its own. */
export class PostgresServer {
  port = 0;
  #folder = '';
  #process: ChildProcess | undefined;
  #client: Client | undefined;

  get url(): string {
    return this.urlAt(this.port);
  }

  urlAt(port: number): string {
    return `postgres://tester:${encodeURIComponent(PASSWORD)}@127.0.0.1:${port}/postgres`;
  }

  /** Rows as arrays. */
  async sql(text: string, values?: unknown[]): Promise<any[][]> {
    return (await this.#client!.query({ text, values, rowMode: 'array' })).rows;
  }

  async tables(): Promise<string[]> {
    return (await this.sql(`SELECT tablename FROM pg_tables WHERE schemaname = 'public' ORDER BY 1`)).flat();
  }

  async start(programs: string): Promise<void> {
    const { uid, gid } = account();
    const folder = (this.#folder = mkdtempSync(join(tmpdir(), 'millrace-postgres-')));
    writeFileSync(join(folder, 'password'), PASSWORD);
    if (uid !== undefined) for (const path of [folder, join(folder, 'password')]) chownSync(path, uid, gid!);
    const flags = '-D data -U tester --pwfile password -A scram-sha-256 -E UTF8 --locale C --no-sync';
    execFileSync(join(programs, 'initdb'), flags.split(' '), { uid, gid, cwd: folder, stdio: 'pipe' });

    [this.port] = await freePorts(1);
    const settings = [`port=${this.port}`, 'listen_addresses=127.0.0.1', 'unix_socket_directories=', 'fsync=off'];
    // Defaults that a connector must not depend on.
    settings.push('timezone=Asia/Kathmandu', 'datestyle=German', 'bytea_output=escape', 'extra_float_digits=0');
    const args = ['-D', 'data', ...settings.flatMap((setting) => ['-c', setting])];
    const server = spawn(join(programs, 'postgres'), args, {
      uid,
      gid,
      cwd: folder,
      stdio: ['ignore', 'ignore', 'pipe'],
    });
    this.#process = server;
    let log = '';
    server.stderr.on('data', (text) => (log += text));
    while (!this.#client) {
      if (server.exitCode !== null) throw new Error(`PostgreSQL did not start:\n${log}`);
      const client = new Client(this.url).on('error', () => {});
      await client.connect().then(
        () => (this.#client = client),
        () => sleep(50),
      );
    }
  }

  async stop(): Promise<void> {
    await this.#client?.end();
    if (this.#process?.exitCode === null) {
      this.#process.kill('SIGQUIT');
      await once(this.#process, 'exit');
    }
    rmSync(this.#folder, { recursive: true, force: true });
  }
}
