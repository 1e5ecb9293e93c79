import { rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { writeAtomically } from '../../base/atomic-write';
import { Fault } from '../../base/fault';
import type { BeginOptions } from '../../plan/sink';
import { printLetter } from '../dead-letters/dead-letter-file';
import { warn } from './faults';
import type { Refusal } from './producer';
import type { Cell } from './record-batch';

/**
 * Messages that a broker refuses although the topic's rules allowed them. The pipeline is past them by then, so they
 * go to files of dead letters, and the checkpoint goes on without them.
 */
export class RefusedMessages {
  readonly #topic: string;
  readonly #prefix: string;
  readonly #job: BeginOptions;
  readonly #files = new Map<string, readonly Refusal[]>();

  constructor(topic: string, name: string, job: BeginOptions) {
    this.#topic = topic;
    this.#prefix = join(job.stream?.durable ? dirname(job.stream.folder) : tmpdir(), `refused-${name}`);
    this.#job = job;
  }

  readonly setAside = async (refusals: readonly Refusal[], from: number): Promise<void> => {
    const path = `${this.#prefix}-${from}.jsonl`;
    this.#files.delete(path);
    if (refusals.length === 0) return rm(path, { force: true });
    // With no checkpoint to hold up, the job can fail as a whole.
    if (!this.#job.hasDeadLetters && !this.#job.stream?.durable) throw new Fault(this.#summary(refusals));
    await writeAtomically(path, refusals.map((refusal) => `${this.#print(refusal)}\n`).join(''), {
      mode: 0o600,
      durable: true,
    });
    this.#files.set(path, refusals);
  };

  /** Returns the files, once the rest has been sent. A step with no dead letters fails, but only this once. */
  report(): string[] {
    const paths = [...this.#files.keys()];
    if (paths.length === 0) return paths;
    const message = `${this.#summary([...this.#files.values()].flat())} See the dead letters in ${paths.join(', ')}`;
    if (!this.#job.hasDeadLetters)
      throw new Fault(message, { hint: 'The others were sent. Run the job again to go on.' });
    warn(message);
    return paths;
  }

  #summary(refusals: readonly Refusal[]): string {
    const count = refusals.length === 1 ? 'a message' : `${refusals.length} messages`;
    return `Kafka refused ${count} for the topic ${this.#topic}: ${refusals[0].reason}.`;
  }

  #print({ message: { key, value, headers, time }, reason }: Refusal): string {
    const bytesOf = (cell: Cell): Uint8Array | null => cell && new Uint8Array(cell);
    const element = {
      key: bytesOf(key),
      value: bytesOf(value),
      headers: Object.fromEntries(headers.map(([name, header]) => [String(name), bytesOf(header)])),
      timestamp: time,
    };
    return printLetter({ step: `write ${this.#topic}`, element, error: { name: 'DataError', message: reason } }, []);
  }
}
