// What Millrace's transforms send each other through the engine, and what its workers ask the driver.
import { fromInfiniteJson, toInfiniteJson } from '../../base/infinite-json';
import type { Task } from '../../engine/task';
import type { Outcome, StageOrder } from '../cluster/orders';
import type { DriverAddress } from './link/relay';

/** The payload of each of Millrace's transforms. Outputs are named `report`, `next`, or after the stage that they feed. */
export interface StepPayload {
  readonly driver: DriverAddress;
  readonly step:
    | { readonly kind: 'start' | 'pump' | 'report' }
    | { readonly kind: 'orders'; readonly stage: number }
    | { readonly kind: 'stage'; readonly isStream: boolean };
}

export const STEP_URN = 'millrace:step:v1';

/** One task. It meets the blocks that it reads by having the same key. */
export interface Order {
  readonly kind: 'order';
  /** A stream that is rolled back starts a new run, and the old one's orders are void. */
  readonly run: string;
  readonly key: string;
  readonly task: Task;
  readonly stage: StageOrder;
  /** Where the blocks of each run of lanes go: to a stage, or else to the driver. */
  readonly routes: readonly Route[];
  /** Files that the driver has, by name. Each harness fetches them once. */
  readonly files: readonly string[];
  /** In a stream: how many blocks with each tag it reads. */
  readonly awaits: Readonly<Record<string, number>>;
  /** For a stage that keeps state: the files that the key must keep, and whether the driver wants the new ones. */
  readonly state?: { readonly keeps: readonly string[]; readonly isCopied: boolean };
}

export interface Route {
  readonly first: number;
  readonly stage?: number;
  /** Stored elements stay together, under the key `STAGE.TASK`. */
  readonly isWhole: boolean;
}

/** Its bytes are a block frame. */
export interface Block {
  readonly kind: 'block';
  /** The task's `attemptId`, the worker's name for the attempt, and the first lane of the route. */
  readonly task: string;
  readonly attempt: string;
  readonly first: number;
}

export interface Result {
  readonly kind: 'result';
  readonly task: string;
  readonly attempt: string;
  readonly outcome: Outcome;
  /** How many blocks went out in each lane, and to the driver in all. */
  readonly blocks: Readonly<Record<number, number>>;
  readonly toDriver: number;
}

export function tagOf({ attempt, first }: Pick<Block, 'attempt' | 'first'>): string {
  return `${attempt} ${first}`;
}

/** The folder of the names of state files, as they pass between a worker and the driver. */
export const STATE = 'state';

export type WorkerEvent =
  | { readonly process: number; readonly message: string }
  | { readonly lost: string }
  | { readonly gaveUp: string; readonly how: string };

interface Member {
  readonly run: string;
  readonly worker: string;
}

export interface Watched {
  readonly isOver: boolean;
  readonly answers: readonly [process: number, text: string][];
}

/** Each question of a worker's, and the driver's answer. Those that wait for news give up after a while. */
export interface Questions {
  /** Gives nothing if the run is over. */
  join: [Member, { readonly order: string; readonly attempts: number; readonly taskTimeoutMs?: number } | null];
  /** The worker names its `copies` of the driver's files, and may remove those that are `gone`. */
  watch: [Member & { readonly copies: readonly string[] }, Watched & { readonly gone: readonly string[] }];
  tell: [Member & { readonly events: readonly WorkerEvent[] }, null];
  leave: [Member, null];
  file: [{ readonly run: string; readonly name: string; readonly offset: number }, { readonly isLast: boolean }];
  /** Gives nothing while the stage's tasks are not known. */
  orders: [{ readonly stage: number }, readonly Order[] | null];
  /** `cursor` counts the orders that the engine has taken. `instance` changes when the engine restarts the pump. */
  poll: [
    { readonly cursor: number; readonly instance: string; readonly waitMs: number },
    { readonly orders: readonly Order[]; readonly isOver: boolean },
  ];
  /** The bytes are parcels of blocks and results. */
  report: [object, null];
}

export interface Parcel<Header> {
  readonly header: Header;
  readonly bytes: Buffer;
}

const NO_BYTES = Buffer.alloc(0);

/** `| header's length: 4 bytes | length of the bytes: 4 | header: JSON | bytes |` */
export function pack(header: unknown, bytes: Buffer = NO_BYTES): Buffer {
  const json = Buffer.from(toInfiniteJson(header));
  const lengths = Buffer.allocUnsafe(8);
  lengths.writeUInt32BE(bytes.length, lengths.writeUInt32BE(json.length));
  return Buffer.concat([lengths, json, bytes]);
}

/** Reads parcels that lie end to end. */
export function unpack<Header>(packed: Buffer): Parcel<Header>[] {
  const parcels: Parcel<Header>[] = [];
  for (let at = 0; at < packed.length;) {
    const start = at + 8 + packed.readUInt32BE(at);
    const end = start + packed.readUInt32BE(at + 4);
    parcels.push({
      header: fromInfiniteJson(packed.toString('utf8', at + 8, start)),
      bytes: packed.subarray(start, end),
    });
    at = end;
  }
  return parcels;
}

/** A stream's stages keep these bags for each key. */
export const BAGS = {
  /** Blocks that have come before their order, and an order that has come before its blocks. */
  blocks: 'blocks',
  order: 'order',
  /** Which shelf each file of state is on. Flink gives portable pipelines no state but bags, declared beforehand. */
  index: 'index',
  shelves: Array.from({ length: 24 }, (_, at) => `shelf-${at}`),
};
export const PUMP = { cursor: 'cursor', timer: 'poll' };
