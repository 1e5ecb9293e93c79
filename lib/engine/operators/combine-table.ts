import { estimateBytes } from '../../coders/estimate';
import { KeyTable } from '../../coders/key-table';
import type { ClassCoder, Coder } from '../../coders/coder';
import { Fault } from '../../base/fault';
import { isThenable } from '../../plan/wait';
import type { PackedStates } from '../loop/packed-states';
import type { ShuffleWriter } from '../storage/shuffle-writer';
import type { WindowSlots } from './window-slots';

const FIRST_REVIEW = 64;
const LONGEST_REVIEW = 16_384;
const LEAST_SAMPLES = 8;
const ELEMENTS_PER_SAMPLE = 256;
/** Stepping by this share of a range visits all of it evenly. */
const GOLDEN_RATIO = 0.618034;
/** Past this many keys, a table in which they hardly repeat costs more in cache misses than it saves in shuffle. */
const TRIAL_KEYS = 100_000;
const HOPELESS_SHARE = 0.85;

/** The accumulators of one task, which go to the shuffle whenever they outgrow their budget. */
export class CombineTable {
  readonly keys: KeyTable;
  /** Set where a key has an accumulator for each window. */
  readonly windows: WindowSlots | undefined;
  /** By the key's index, or with `windows` by its slot. */
  readonly accumulators: unknown[] = [];
  /** Set while a loop keeps the accumulators here instead. */
  packed: PackedStates | undefined;
  /** Set once keys have turned out not to repeat, and while they are `packed`. */
  bypassed = false;
  /** Elements until `review` is due. */
  countdown = 0;
  readonly #coder: Coder<unknown> | undefined;
  readonly #combines: boolean;
  #writer!: ShuffleWriter;
  #budgetBytes = 0;
  #interval = 0;
  #seen = 0;
  #lastBytes = 0;
  #sampleAt = 0;

  /** Unless it `combines`, each accumulator is shuffled as soon as it is made. */
  constructor(
    coders: readonly ClassCoder[],
    coder: Coder<unknown> | undefined,
    combines: boolean,
    windows?: WindowSlots,
  ) {
    this.windows = windows;
    this.keys = new KeyTable(coders);
    this.#coder = coder;
    this.#combines = combines;
  }

  start(writer: ShuffleWriter, budgetBytes: number): void {
    this.#writer = writer;
    this.#budgetBytes = budgetBytes;
    this.bypassed = false;
    this.packed = undefined;
    this.#sampleAt = 0;
    this.countdown = this.#interval = this.#combines ? FIRST_REVIEW : 1;
  }

  /** Changes where accumulators are kept. Those so far go to the shuffle first, which keeps each key's values in order. */
  use(packed: PackedStates | undefined): void {
    this.flush();
    this.packed = packed;
    this.bypassed = packed !== undefined;
  }

  /** `latest` is the index of the key that was added to last. */
  review(latest: number): void {
    this.#seen += this.#interval;
    const size = this.packed?.size ?? this.accumulators.length;
    const bytes = this.packed ? this.keys.bytes + this.packed.bytes : this.#estimate(latest);
    const isHopeless = this.#combines && size >= TRIAL_KEYS && size > this.#seen * HOPELESS_SHARE;
    this.bypassed = (isHopeless && !this.windows) || this.packed !== undefined;
    if (this.#combines) {
      const growsFast = bytes - this.#lastBytes > this.#budgetBytes / 16;
      this.#interval = growsFast ? Math.ceil(this.#interval / 2) : Math.min(this.#interval * 2, LONGEST_REVIEW);
    }
    this.countdown = this.#interval;
    this.#lastBytes = bytes;
    if (!this.#combines || isHopeless || bytes > this.#budgetBytes) this.flush();
  }

  /** Shuffles an accumulator at once. If that fails, the table takes it and so reports the error as it would have. */
  pass(key: unknown, accumulator: unknown): void {
    if (this.packed) this.use(undefined);
    try {
      this.#writer.add(key, this.#encode(accumulator));
    } catch {
      this.accumulators[this.keys.indexOf(key)] = accumulator;
      this.bypassed = false;
    }
  }

  /** A key that was left without an accumulator is dropped. */
  flush(): void {
    const { keys, windows, accumulators } = this;
    for (let index = 0; index < accumulators.length; index++) {
      const encoded = this.#encode(accumulators[index]);
      if (windows) windows.write(this.#writer, keys, index, encoded);
      else this.#writer.addFromTable(keys, index, encoded);
    }
    this.packed?.flush(this.#writer, keys);
    keys.clear();
    windows?.clear();
    accumulators.length = this.#seen = this.#lastBytes = 0;
  }

  /** Whether the latest key, or its latest window, was left without an accumulator because its first value failed. */
  get hasGap(): boolean {
    return !this.packed && (this.windows ?? this.keys).size > this.accumulators.length;
  }

  #encode(accumulator: unknown): unknown {
    refusePromise(accumulator);
    return this.#coder ? this.#coder.encode(accumulator) : accumulator;
  }

  /** Each review samples other keys, so that a few that grow large cannot hide among many small ones. */
  #estimate(latest: number): number {
    const { accumulators } = this;
    const others = accumulators.length - 1;
    const samples = Math.min(others, Math.max(LEAST_SAMPLES, Math.floor(this.#interval / ELEMENTS_PER_SAMPLE)));
    let sampled = 0;
    for (let n = 0; n < samples; n++) {
      this.#sampleAt = (this.#sampleAt + GOLDEN_RATIO) % 1;
      const at = Math.floor(this.#sampleAt * others);
      sampled += estimateBytes(accumulators[at < latest ? at : at + 1]);
    }
    // The latest key is the likeliest to be a hot one, so it does not stand for others.
    const keyBytes = this.keys.bytes + (this.windows?.bytes ?? 0);
    return keyBytes + estimateBytes(accumulators[latest]) + (samples > 0 ? (sampled / samples) * others : 0);
  }
}

export function refusePromise<Value>(value: Value): Value {
  if (!isThenable(value)) return value;
  value.then(undefined, () => {});
  throw new Fault('The combiner returned a promise, but combiners must be synchronous.', {
    hint: 'Do the asynchronous work in a map before or after it.',
  });
}
