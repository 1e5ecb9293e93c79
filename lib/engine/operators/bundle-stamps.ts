import { Fault } from '../../base/fault';
import type { Push } from '../../plan/element-fn';
import { UNSTAMPED, type Stamp } from '../../plan/stamp';
import { snapshot, type Stamps } from '../stamp-register';

/** The stamp of what a DoFn emits: its element's, or one that it kept from an earlier element. */
export class BundleStamps {
  readonly #stamps: Stamps;
  #current: Stamp | undefined;

  constructor(stamps: Stamps) {
    this.#stamps = stamps;
  }

  enterElement(): void {
    this.#current = this.#stamps.input;
  }

  enterHook(): void {
    this.#current = this.#stamps.isWindowed ? undefined : UNSTAMPED;
  }

  choose(stamp: Stamp): void {
    const { timestamp, window, pane } = (stamp ?? {}) as Partial<Stamp>;
    if (
      typeof timestamp !== 'number' ||
      !Number.isSafeInteger(window?.start) ||
      !Number.isSafeInteger(window?.end) ||
      !pane
    ) {
      throw new Fault("emitAs takes { timestamp, window, pane }, as an element's context had them.");
    }
    this.#current = snapshot(stamp);
  }

  /** What is emitted may wait in a queue, and takes its stamp along. */
  carrying(next: Push): Push {
    const stamp = this.#current;
    if (!stamp) {
      throw new Fault('A hook of the bundle emitted a value, and there is no telling which window that is in.', {
        hint: 'Keep { timestamp, window, pane } with each element, and call context.emitAs with them before emit.',
      });
    }
    return (value) => {
      this.#stamps.output.load(stamp);
      return next(value);
    };
  }
}
