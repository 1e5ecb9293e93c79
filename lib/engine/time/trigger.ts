import type { TriggerRule } from '../../plan/windowing';

/** What a trigger sees of one key's window. */
export interface Triggered {
  /** How many elements have come since the last pane, and at what processing time the first of them did. */
  readonly fresh: number;
  readonly since: number;
  readonly now: number;
  readonly hasEnded: boolean;
  /** It has ended, and a pane would be the on-time one. */
  readonly isOnTime: boolean;
  /** The trigger's own numbers. */
  readonly progress: number[];
}

/** A part of a trigger. It holds nothing itself, and so serves all windows. */
interface Part {
  add(window: Triggered, count: number): void;
  isReady(window: Triggered): boolean;
  /** Only if it is ready. True if that ends its turn, after which it is as new. */
  fire(window: Triggered): boolean;
  /** The next processing time at which it may become ready. */
  wake(window: Triggered): number;
}

/** A trigger's rule, made ready to run. Checkpoints hold its `progress` by position. */
export class CompiledTrigger {
  readonly root: Part;
  /** The progress of a new window. Most triggers start afresh at every pane, and so need none. */
  readonly blank: number[] = [];
  /** The places in it that count elements. */
  readonly #counts = new Set<number>();
  readonly #restartsAtEachPane: boolean;

  constructor(rule: TriggerRule) {
    this.#restartsAtEachPane = rule.kind === 'watermark' ? !rule.early?.kind && !rule.late.kind : !rule.kind;
    this.root = this.#repeated(rule);
  }

  /** Merged windows have the elements of both, and are as far on as the one that is behind. */
  merge(progress: number[], other: readonly number[]): void {
    other.forEach((value, at) => {
      progress[at] = this.#counts.has(at) ? progress[at] + value : Math.min(progress[at], value);
    });
  }

  /** Takes one turn after another, unless it is a trigger that finishes. */
  #repeated(rule: TriggerRule): Part {
    if (rule.kind === 'watermark') return this.#watermark(rule, true);
    const turn = this.#turn(rule);
    if (rule.kind !== 'once' && rule.kind !== 'until') return turn;
    const finished = this.blank.push(0) - 1;
    return {
      add: (window, count) => void (window.progress[finished] || turn.add(window, count)),
      isReady: (window) => !window.progress[finished] && turn.isReady(window),
      fire: (window) => Boolean((window.progress[finished] = Number(turn.fire(window)))),
      wake: (window) => turn.wake(window),
    };
  }

  #turn(rule: TriggerRule): Part & { reset(window: Triggered): void } {
    const from = this.blank.length;
    const part = this.#part(rule);
    const reset = this.#resetter(from);
    return { ...part, reset, fire: (window) => part.fire(window) && (reset(window), true) };
  }

  #part(rule: TriggerRule): Part {
    switch (rule.kind) {
      case undefined:
        return this.#condition(rule);
      case 'watermark':
        return this.#watermark(rule, false);
      case 'once':
        return this.#part(rule.of[0]);
      case 'each':
        return this.#sequence(rule.of);
      case 'until': {
        const [main, stop] = [this.#repeated(rule.of[0]), this.#turn(rule.of[1])];
        return { ...together([main, stop], 'some'), fire: (w) => stop.isReady(w) || (main.fire(w), false) };
      }
      default:
        return together(
          rule.of.map((each) => this.#turn(each)),
          rule.kind === 'any' ? 'some' : 'every',
        );
    }
  }

  #condition({ count = Infinity, delayMs = Infinity, alignMs = 1 }: TriggerRule & { kind?: undefined }): Part {
    const at = this.#restartsAtEachPane ? -1 : this.blank.push(0, Infinity) - 2;
    this.#counts.add(at);
    const dueAt = (window: Triggered): number =>
      Math.ceil(((at < 0 ? window.since : window.progress[at + 1]) + delayMs) / alignMs) * alignMs;
    return {
      add({ progress, now }, added): void {
        if (at < 0) return;
        progress[at] += added;
        progress[at + 1] = Math.min(progress[at + 1], Math.floor(now));
      },
      isReady: (window) => (at < 0 ? window.fresh : window.progress[at]) >= count || dueAt(window) <= window.now,
      fire: () => true,
      wake: (window) => (dueAt(window) > window.now ? dueAt(window) : Infinity),
    };
  }

  #watermark(rule: TriggerRule & { kind: 'watermark' }, repeats: boolean): Part {
    const from = this.blank.length;
    const early = this.#repeated(rule.early ?? {});
    const late = repeats ? this.#repeated(rule.late) : this.#turn(rule.late);
    const reset = this.#resetter(from);
    const current = ({ hasEnded }: Triggered): Part => (hasEnded ? late : early);
    return {
      add: (window, count) => current(window).add(window, count),
      isReady: (window) => window.isOnTime || current(window).isReady(window),
      fire: (window) => (window.isOnTime ? (reset(window), true) : current(window).fire(window) && window.hasEnded),
      wake: (window) => current(window).wake(window),
    };
  }

  #sequence(rules: readonly TriggerRule[]): Part {
    const position = this.blank.push(0) - 1;
    const turns = rules.map((rule) => this.#turn(rule));
    const current = ({ progress }: Triggered): Part => turns[progress[position]];
    return {
      add: (window, count) => current(window).add(window, count),
      isReady: (window) => current(window).isReady(window),
      fire(window): boolean {
        if (!current(window).fire(window)) return false;
        const next = turns[++window.progress[position]];
        // A merge may have left it the progress of a window that was further on.
        next?.reset(window);
        return !next;
      },
      wake: (window) => current(window).wake(window),
    };
  }

  /** Resets the places that were taken from this one on. */
  #resetter(from: number): (window: Triggered) => void {
    const to = this.blank.length;
    return ({ progress }) => {
      for (let at = from; at < to; at++) progress[at] = this.blank[at];
    };
  }
}

function together(parts: readonly Part[], needs: 'some' | 'every'): Part {
  return {
    add: (window, count) => parts.forEach((part) => part.add(window, count)),
    isReady: (window) => parts[needs]((part) => part.isReady(window)),
    fire: () => true,
    wake: (window) => Math.min(...parts.map((part) => part.wake(window))),
  };
}
