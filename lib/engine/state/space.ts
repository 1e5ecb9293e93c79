import type { Workspace } from '../storage/workspace';
import { StateCodec } from './codec';
import type { RunReader } from './run-reader';
import { Store, type HotTable, type StoreFiles } from './store';

/** The first byte of a key in the store. */
export const enum Area {
  Bag = 'b',
  Cell = 'c',
  EventWake = 'e',
  Hold = 'h',
  MapEntry = 'm',
  MapOrder = 'o',
  ProcessingWake = 'p',
  Sorted = 's',
}

export interface SpaceLayout extends StoreFiles {
  readonly shapes: string;
  readonly nextId: number;
}

export const EMPTY_LAYOUT: SpaceLayout = { logs: [], runs: [], shapes: '', nextId: 0 };

/** A store, with what the bags, maps and lists in it share. */
export class Space {
  readonly store: Store;
  readonly codec: StateCodec;
  nextId: number;
  readonly #buffers = new Set<{ flush(): void }>();
  readonly #bufferLimit: number;
  #bufferedBytes = 0;

  constructor({ shapes, nextId, ...files }: SpaceLayout, reader: RunReader, workspace: Workspace, hot?: HotTable) {
    this.store = new Store(files, reader, workspace, hot);
    this.codec = new StateCodec(workspace.coders, shapes);
    this.nextId = nextId;
    this.#bufferLimit = workspace.budgetBytes / 2;
  }

  /** Notes bytes that a bag keeps back from the store. Many bags that each keep a few must not outgrow the budget. */
  buffered(buffer: { flush(): void }, bytes: number): void {
    this.#buffers.add(buffer);
    if ((this.#bufferedBytes += bytes) <= this.#bufferLimit) return;
    for (const full of this.#buffers) full.flush();
  }

  unbuffered(buffer: { flush(): void }, bytes: number): void {
    this.#buffers.delete(buffer);
    this.#bufferedBytes -= bytes;
  }
}
