import { createHash } from 'node:crypto';
import { PipelineError } from '../../base/errors';
import { Fault } from '../../base/fault';
import { loadZstd } from '../../base/zstd';
import { Field, type Fields } from '../../schema/field';
import type { Encoder, Mixer, WriteFormat } from '../format';
import { type Compression, MOST_BLOCK_BYTES } from './codecs';
import { BLOCK_BYTES, blockBytes, type Header, headerBytes, MARKER_BYTES } from './container';
import { schemaOf, valueEncoder } from './writing';

interface WriteSettings {
  readonly path: string;
  readonly compression: Compression;
  readonly name: string;
}

const MOST_ROW_BYTES = MOST_BLOCK_BYTES / 2;
/** In a loose block, each row follows its length. */
const LENGTH_BYTES = 4;

export function avroWriting(
  fields: Fields | undefined,
  { path, compression, name }: WriteSettings,
): WriteFormat<unknown, null> {
  const row = new Field({ kind: 'row', fields: fields ?? {} });
  let known: Omit<Header, 'start'> | undefined;
  let encode: ((element: unknown) => Buffer) | undefined;

  function header(): Omit<Header, 'start'> {
    if (known) return known;
    const schema = JSON.stringify(schemaOf(row, name));
    // Not random, as all tasks must agree on it for their blocks to be joined.
    const marker = createHash('sha256').update(`${schema} ${path}`).digest().subarray(0, MARKER_BYTES);
    return (known = { schema, compression, marker });
  }

  function mixer(rows: Buffer[] = []): Mixer<unknown, null> {
    let waiting = 0;
    return {
      add(element): number {
        const bytes = (encode ??= valueEncoder(row))(element);
        if (bytes.length > MOST_ROW_BYTES) throw new Fault(`The row has over ${MOST_ROW_BYTES / 2 ** 20} MiB.`);
        if (rows.push(bytes) === 1) waiting = 0;
        return (waiting += bytes.length + LENGTH_BYTES);
      },
      deal(blockOf, count): { shape: null; blocks: Buffer[] } {
        const dealt = Array.from({ length: count }, (): Buffer[] => []);
        rows.forEach((bytes, at) => dealt[blockOf[at]].push(lengthOf(bytes), bytes));
        return { shape: null, blocks: dealt.map((pieces) => Buffer.concat(pieces)) };
      },
    };
  }

  function encoder(): Encoder<unknown, null> {
    const rows: Buffer[] = [];
    const take = (): Buffer => (rows.length > 0 ? blockBytes(header(), rows.splice(0)) : Buffer.alloc(0));
    return { add: mixer(rows).add, take, finish: () => null };
  }

  function join(loose: readonly Buffer[]): { shape: null; blocks: Buffer[] } {
    const groups: Buffer[][] = [];
    let size = Infinity;
    for (const bytes of loose) {
      for (let at = 0; at < bytes.length;) {
        const length = bytes.readUInt32LE(at);
        if (size >= BLOCK_BYTES) {
          groups.push([]);
          size = 0;
        }
        groups.at(-1)!.push(bytes.subarray(at + LENGTH_BYTES, (at += LENGTH_BYTES + length)));
        size += length;
      }
    }
    return { shape: null, blocks: groups.map((rows) => blockBytes(header(), rows)) };
  }

  return {
    fields,
    check(): void {
      if (!fields) throw new PipelineError(`Cannot write ${path}: Avro needs a schema, as schema() makes one.`);
      headerBytes(header());
    },
    load: () => (compression === 'zstd' ? loadZstd() : undefined),
    encoder,
    finishing: () => ({ header: () => headerBytes(header()) }),
    // Its files have no index, but like those that do they are made of blocks that it packs itself.
    indexed: { name: 'Avro', blockBytes: BLOCK_BYTES, slice: () => null, footer: () => Buffer.alloc(0), mixer, join },
  };
}

function lengthOf({ length }: Buffer): Buffer {
  const bytes = Buffer.allocUnsafe(LENGTH_BYTES);
  bytes.writeUInt32LE(length);
  return bytes;
}
