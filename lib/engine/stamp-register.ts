import { GLOBAL_WINDOW, NO_TIMESTAMP, ONLY_PANE, type Pane, type Stamp, type Window } from '../plan/stamp';

/**
 * The stamp of the element that is being pushed, so that no element needs a wrapper. A step that changes stamps has a
 * register of its own, which it sets before each push and which the steps after it read. Nothing is ever restored.
 */
export class StampRegister implements Stamp {
  timestamp: number = NO_TIMESTAMP;
  window: Window = GLOBAL_WINDOW;
  pane: Pane = ONLY_PANE;

  load({ timestamp, window, pane }: Stamp): void {
    this.timestamp = timestamp;
    this.window = window;
    this.pane = pane;
  }
}

export function snapshot({ timestamp, window, pane }: Stamp): Stamp {
  return { timestamp, window, pane };
}
