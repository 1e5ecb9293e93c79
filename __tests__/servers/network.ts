import { execFileSync, spawn, spawnSync, type ChildProcess } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { connect, type Server, type Socket } from 'node:net';
import { pipeline } from 'node:stream';
import type { Machine } from '../../bench/cluster/flink';
import { stopProgram } from './program';

/** Hands its parent a socket that listens in this network namespace. */
const LISTEN = `const server = require('node:net').createServer().listen(process.argv[1], '127.0.0.1', () =>
  process.send('', server, () => process.exit()))`;

/**
 * Machines on one switch with this one. Each is a network and a mount namespace, which a process holds open. All of it
 * goes when this process does, however that ends.
 */
export class Network {
  readonly machines: Machine[] = [];
  /** From the range that is set aside for testing networks. */
  readonly #subnet = `198.18.${randomInt(256)}`;
  /** This machine's address there. */
  readonly host = `${this.#subnet}.1`;
  readonly #holders: ChildProcess[] = [];
  readonly #open = new Set<Server | Socket>();

  static get absence(): string | undefined {
    const { status } = spawnSync('unshare', '--net --mount ip link add name one type veth'.split(' '));
    return status === 0 ? undefined : 'This user cannot make network namespaces with unshare and ip. Run as root.';
  }

  /** The `hidden` folders are empty on the new machines. */
  async start(count: number, hidden: readonly string[]): Promise<void> {
    const run = (prefix: readonly string[], ...commands: string[]) => {
      const [program, ...args] = [...prefix, 'sh', '-ec', commands.join('\n')];
      execFileSync(program, args);
    };
    const hub = await this.#hold();
    run(hub.prefix, 'ip link add name hub up type bridge');
    const plug = (prefix: readonly string[], number: number) => {
      const [near, far] = [`mill${hub.pid}`, `port${number}`];
      run(
        prefix,
        `ip link add name ${near} up type veth peer name ${far} netns ${hub.pid}`,
        `ip address add ${this.#subnet}.${number}/24 dev ${near}`,
      );
      run(hub.prefix, `ip link set ${far} up master hub`);
    };
    plug([], 1);
    for (let number = 2; number < count + 2; number++) {
      const { prefix } = await this.#hold();
      plug(prefix, number);
      run(prefix, 'ip link set lo up', ...hidden.map((folder) => `mount -t tmpfs none '${folder}'`));
      this.machines.push({ host: `${this.#subnet}.${number}`, prefix });
    }
  }

  /** Has a server on this machine's loopback answer at the same address on the others. */
  async share(port: number | string): Promise<void> {
    for (const { prefix } of this.machines) {
      const args = [...prefix.slice(1), process.execPath, '-e', LISTEN, String(port)];
      const child = spawn(prefix[0], args, { stdio: ['ignore', 'ignore', 'inherit', 'ipc'] });
      const [, server] = (await once(child, 'message')) as [string, Server];
      this.#open.add(server);
      server.on('connection', (socket) => {
        this.#open.add(socket.setNoDelay());
        pipeline(socket, connect(Number(port), '127.0.0.1').setNoDelay(), socket, () => this.#open.delete(socket));
      });
    }
  }

  async stop(): Promise<void> {
    for (const each of this.#open) void ('destroy' in each ? each.destroy() : each.close());
    await Promise.all(this.#holders.map(stopProgram));
  }

  async #hold() {
    const holder = spawn('unshare', ['--net', '--mount', 'sh', '-c', 'echo; exec cat'], { cwd: '/' });
    this.#holders.push(holder);
    await once(holder.stdout, 'data');
    return { pid: holder.pid, prefix: ['nsenter', '--net', '--mount', `--target=${holder.pid}`] };
  }
}
