import { mkdirSync, readdirSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import type { Task, TaskResult } from '../../../engine/task';
import type { NodeId } from '../../../plan/nodes';
import { fileFrames } from '../blocks/layout';
import { partPrefixOf } from '../orders';

/** Stands in, on a worker's disk, for the driver's folders in which some sinks want their parts. */
export class Outboxes {
  readonly tickets: Task['tickets'];
  readonly #folders: { readonly sink: NodeId; readonly own: string; readonly drivers: string }[];

  constructor(tickets: Task['tickets'], sinks: readonly NodeId[], folder: string) {
    const moved = { ...tickets };
    this.#folders = sinks.map((sink) => {
      const prefix = partPrefixOf(tickets[sink])!;
      const own = join(folder, `outbox-${sink}`);
      mkdirSync(own, { recursive: true });
      moved[sink] = { ...(tickets[sink] as object), partPrefix: join(own, basename(prefix)) };
      return { sink, own, drivers: dirname(prefix) };
    });
    this.tickets = moved;
  }

  /** Sends each part as the file `SINK/NAME`, and describes it by the path that it gets on the driver. */
  export(result: TaskResult, lane: number, send: (frame: Buffer) => void): TaskResult {
    const [parts, retracted] = [{ ...result.parts }, { ...result.retracted }];
    for (const { sink, own, drivers } of this.#folders) {
      for (const name of readdirSync(own))
        for (const frame of fileFrames(join(own, name), `${sink}/${name}`, lane)) send(frame);
      for (const all of [parts, retracted].filter((each) => sink in each)) {
        all[sink] = JSON.parse(JSON.stringify(all[sink] ?? null), (_, value: unknown) =>
          typeof value === 'string' && dirname(value) === own ? join(drivers, basename(value)) : value,
        );
      }
    }
    return { ...result, parts, retracted };
  }
}
