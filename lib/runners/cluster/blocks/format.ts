import { closeSync, constants, fstatSync, openSync, readSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { fileFault } from '../../../engine/storage/file-faults';
import { frameOf, Kind } from '../frames';
import type { FileOrigin } from './lanes';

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
