import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { connectToDriver } from '../link/connect';
import type { Ask, DriverAddress } from '../link/relay';
import { pack, unpack, type Parcel, type Questions } from '../parcels';

/** The driver, as a worker sees it. */
export class Driver {
  /** Whether each question costs calls to a bucket. */
  readonly isFar: boolean;
  readonly #ask: Ask;

  constructor(address: DriverAddress) {
    this.isFar = address.kind !== 'direct';
    this.#ask = connectToDriver(address);
  }

  async ask<Kind extends keyof Questions>(
    kind: Kind,
    question: Questions[Kind][0],
    bytes?: Buffer,
  ): Promise<Questions[Kind][1]> {
    return (await this.#exchange(kind, question, bytes)).header;
  }

  async download(run: string, name: string, path: string): Promise<void> {
    await pipeline(this.#pieces(run, name), createWriteStream(path));
  }

  async *#pieces(run: string, name: string): AsyncGenerator<Buffer> {
    for (let offset = 0; ;) {
      const { header, bytes } = await this.#exchange('file', { run, name, offset });
      yield bytes;
      if (header.isLast) return;
      offset += bytes.length;
    }
  }

  async #exchange<Kind extends keyof Questions>(
    kind: Kind,
    question: Questions[Kind][0],
    bytes?: Buffer,
  ): Promise<Parcel<Questions[Kind][1]>> {
    const [reply] = unpack<{ answer: Questions[Kind][1]; error?: string }>(
      await this.#ask(pack({ kind, question }, bytes)),
    );
    if (reply.header.error !== undefined) throw new Error(reply.header.error);
    return { header: reply.header.answer, bytes: reply.bytes };
  }
}
