import { cpSync, existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const PACKAGE = join(__dirname, '../../..');

/** Stands in for Docker: follows the Dockerfile's COPY and ENTRYPOINT in a folder, with this machine's Node. */
export class Container {
  /** Takes the arguments of `docker run IMAGE`. */
  readonly command: string;
  readonly #pids: string;

  constructor(root: string, env: Record<string, string>) {
    const dockerfile = readFileSync(join(PACKAGE, 'Dockerfile'), 'utf8');
    for (const [, from, to] of dockerfile.matchAll(/^COPY (\S+) (\S+)$/gm)) cpSync(join(PACKAGE, from), join(root, to));
    const entryPoint: string[] = JSON.parse(/^ENTRYPOINT (.*)$/m.exec(dockerfile)![1]);
    const words = [
      ...Object.entries({ ...env, TMPDIR: join(root, 'tmp') }).map(([name, value]) => `${name}=${value}`),
      ...entryPoint.map((word) => (word === 'node' ? process.execPath : word.replace(/^\//, `${root}/`))),
      `--semi_persist_dir=${root}/tmp`,
    ];
    this.command = join(root, 'run');
    this.#pids = join(root, 'pids');
    mkdirSync(join(root, 'tmp'));
    const script = `#!/bin/sh\necho $$ >> '${this.#pids}'\ncd '${root}'\nexec env -i '${words.join("' '")}' "$@"\n`;
    writeFileSync(this.command, script, { mode: 0o755 });
  }

  get starts(): number[] {
    return existsSync(this.#pids) ? readFileSync(this.#pids, 'utf8').trim().split('\n').map(Number) : [];
  }
}
