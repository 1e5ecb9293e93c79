import { closeSync, constants, fstatSync, openSync, readSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import type { ExchangeId, Stage } from '../../../compiler/stage';
import { fileFault } from '../../../engine/storage/file-faults';
import { frameOf, Kind } from '../frames';

/*
 * A cluster's block is a range of one of the engine's files. It says where it belongs, so blocks may come in any order:
 *
 *     | length of the header: 2 bytes | header: JSON | bytes |
 *
 * Both ends run the same shipped code, and no block outlives its job, so this has no version of its own.
 */

export const BLOCK_BYTES = 256 * 1024;

/** A range of a file that is copied whole. */
export interface FileHeader {
  readonly file: string;
  readonly offset: number;
}

/** Whole blocks of a shuffle file. `place` orders the ranges of one file. */
export interface ShuffleHeader extends FileOrigin {
  readonly place: number;
  readonly ordinal: boolean;
}

export interface ClusterBlock {
  readonly header: FileHeader | ShuffleHeader;
  readonly bytes: Buffer;
}

export function blockFrame(lane: number, { header, bytes }: ClusterBlock): Buffer {
  const json = Buffer.from(JSON.stringify(header));
  const start = Buffer.alloc(6);
  start.writeUInt16BE(json.length, start.writeUInt32BE(lane));
  return frameOf(Kind.Block, start, json, bytes);
}

export function parseBlock(payload: Buffer): ClusterBlock {
  const end = 6 + payload.readUInt16BE(4);
  return {
    header: JSON.parse(payload.toString('utf8', 6, end)) as ClusterBlock['header'],
    bytes: payload.subarray(end),
  };
}

/** The frames that make `path` again, under the name `file`. */
export function* fileFrames(path: string, file: string, lane: number): Generator<Buffer> {
  const descriptor = openSync(path, 'r');
  try {
    const { size } = fstatSync(descriptor);
    const buffer = Buffer.allocUnsafe(Math.min(size, BLOCK_BYTES));
    let offset = 0;
    do {
      const length = readSync(descriptor, buffer, 0, buffer.length, offset);
      yield blockFrame(lane, { header: { file, offset }, bytes: buffer.subarray(0, length) });
      offset += length || Infinity;
    } while (offset < size);
  } finally {
    closeSync(descriptor);
  }
}

export function writeFileRange(folder: string, { file, offset }: FileHeader, bytes: Buffer): void {
  const path = join(folder, file);
  try {
    const descriptor = openSync(path, constants.O_WRONLY | constants.O_CREAT, 0o600);
    try {
      for (let at = 0; at < bytes.length;) at += writeSync(descriptor, bytes, at, bytes.length - at, offset + at);
    } finally {
      closeSync(descriptor);
    }
  } catch (error) {
    throw fileFault('write', path, error);
  }
}

/*
 * Everything that a stage leaves goes through one shuffle of the cluster's, whose partitions are called lanes here.
 * A stored collection has one lane. A shuffle has `width`, each for a run of the engine's own, finer partitions.
 *
 *     lanes:  | 0 … 63: shuffle-4-0 | 64: view-0 | 65 … 128: shuffle-9-0 |
 */

interface Lanes {
  readonly first: ReadonlyMap<ExchangeId, number>;
  readonly count: number;
}

export function lanesOf({ members }: Stage, width: number): Lanes {
  const first = new Map<ExchangeId, number>();
  let count = 0;
  for (const member of members) {
    if (!('exchange' in member) || first.has(member.exchange)) continue;
    first.set(member.exchange, count);
    count += member.kind === 'store' ? 1 : width;
  }
  return { first, count };
}

/** Enough lanes to share out evenly, and few enough to keep the cluster's blocks large. */
export function shuffleWidth(partitions: number, slots: number): number {
  return Math.min(partitions, 2 ** Math.ceil(Math.log2(Math.max(8 * slots, partitions / 16))));
}

export interface FileOrigin {
  readonly stage: number;
  readonly task: number;
  readonly exchange: ExchangeId;
}

/** Stands for a file's path while its content is in the cluster's shuffle. */
export function fileName({ stage, task, exchange }: FileOrigin): string {
  return `${stage}.${task}.${exchange}`;
}

export function originOf(name: string): FileOrigin {
  const [stage, task, exchange] = name.split('.');
  return { stage: Number(stage), task: Number(task), exchange };
}
