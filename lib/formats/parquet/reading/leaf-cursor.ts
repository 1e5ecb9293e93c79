import { NULLABLE_HINT } from '../../../schema/mismatch';
import type { Binding, LeafBinding } from './binding';
import { Misfit as ImportedMisfit } from './conversion';
import type { Page } from './pages';

const Misfit = ImportedMisfit;
const UNWANTED_NULL = new Misfit(null, NULLABLE_HINT);
const NONE = new Uint8Array(0);

/** Shared by the columns of a row group. Until it is set, no row need be searched for misfits. */
export interface Alarm {
  hasMisfits: boolean;
}

/** What stands in a row for a null. */
export function nullFor({ field }: Binding, alarm: Alarm): unknown {
  if (field.isNullable) return null;
  alarm.hasMisfits = true;
  return UNWANTED_NULL;
}

/** Walks the entries of one column chunk. An entry has two levels, and a value if it is fully defined. */
export class LeafCursor {
  readonly #pages: Iterator<Page, void>;
  readonly #binding: LeafBinding;
  readonly #alarm: Alarm;
  readonly #convert: ((stored: unknown) => unknown) | undefined;
  readonly #instantiate: ((converted: unknown) => unknown) | undefined;
  #dictionary: unknown[] = [];
  #isIndexed = false;
  #values: ArrayLike<unknown> = NONE;
  #definitions: ArrayLike<number> = NONE;
  #repetitions: ArrayLike<number> = NONE;
  #count = 0;
  #entry = 0;
  #value = 0;

  constructor(pages: Iterator<Page, void>, binding: LeafBinding, alarm: Alarm) {
    this.#pages = pages;
    this.#binding = binding;
    this.#alarm = alarm;
    this.#convert = binding.conversion.convert as (stored: unknown) => unknown;
    this.#instantiate = binding.conversion.instantiate as (converted: unknown) => unknown;
  }

  hasEntry(): boolean {
    return this.#entry < this.#count || this.#turnPage();
  }

  definition(): number {
    this.#demandEntry();
    return this.#definitions.length === 0 ? 0 : this.#definitions[this.#entry];
  }

  /** The end of the chunk counts as the start of a row. */
  repetition(): number {
    return this.hasEntry() ? this.#repetitions[this.#entry] : 0;
  }

  /** Passes an entry that has no value. */
  skip(): void {
    this.#demandEntry();
    this.#entry++;
  }

  /** The next entry's value, or what stands for null. */
  take(): unknown {
    const isNull = this.definition() < this.#binding.column.definition;
    this.#entry++;
    return isNull ? nullFor(this.#binding, this.#alarm) : this.#nextValue();
  }

  /** `take` for each of the first `count` places, for a column that is not nested. */
  fill(target: unknown[], count: number): void {
    for (let at = 0; at < count;) {
      this.#demandEntry();
      const definitions = this.#definitions;
      const end = Math.min(count, at + this.#count - this.#entry);
      const shift = this.#entry - at;
      for (; at < end; at++) {
        const isNull = definitions.length > 0 && definitions[at + shift] === 0;
        target[at] = isNull ? nullFor(this.#binding, this.#alarm) : this.#nextValue();
      }
      this.#entry = end + shift;
    }
  }

  #nextValue(): unknown {
    const stored = this.#values[this.#value++];
    const value = this.#isIndexed ? this.#dictionary[stored as number] : this.#converted(stored);
    if (value === undefined) throw new Error('a page lacks a value');
    return this.#instantiate === undefined || value instanceof Misfit ? value : this.#instantiate(value);
  }

  #converted(stored: unknown): unknown {
    if (this.#convert === undefined || stored === undefined) return stored;
    const value = this.#convert(stored);
    if (value instanceof Misfit) this.#alarm.hasMisfits = true;
    return value;
  }

  #demandEntry(): void {
    if (!this.hasEntry()) throw new Error('it has fewer values than its row group has rows');
  }

  #turnPage(): boolean {
    const { value: page } = this.#pages.next();
    if (!page) return false;
    if (page.kind === 'dictionary') {
      this.#dictionary = Array.from(page.values, (stored) => this.#converted(stored));
      return this.#turnPage();
    }
    this.#isIndexed = page.kind === 'indexed';
    this.#values = page.values;
    this.#definitions = page.definitions;
    this.#repetitions = page.repetitions;
    this.#count = page.count;
    this.#entry = this.#value = 0;
    return true;
  }
}
