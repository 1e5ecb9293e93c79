/** The keys that lead from a callback's argument to one of its parts. Numbers are positions in arrays. */
export type Path = readonly (string | number)[];

/** What a callback does with a value, beyond reading properties that it names. */
export type Escape =
  'spreads' | 'passes' | 'returns' | 'changes' | 'calls' | 'computes' | 'iterates' | 'holds' | 'uses';

export interface Use {
  readonly path: Path;
  /** Absent if the value is only tested for null or truth, or given a name, whose own uses are listed too. */
  readonly escape?: Escape;
  /** The value is a list whose items may move, so that an error could not give them their other fields back. */
  readonly reorders?: boolean;
  /** The value goes into the result, as `result` or `yieldsInput` describes. */
  readonly handedOn?: boolean;
  /** The function that gets the value, as the source names it. */
  readonly passedTo?: { readonly name: string; readonly parameter: number };
}

/** Where parts of the argument are in a result. Undefined is anything else. */
export type Layout = { readonly path: Path } | { readonly items: readonly Layout[] } | Spreads | undefined;

/** An object literal that spreads parts of the argument, beside its `own` properties. */
export interface Spreads {
  readonly spreads: readonly Path[];
  readonly own: readonly string[];
  readonly startsWithSpread: boolean;
}

/** Everything that a callback can do with one of its arguments. It may list too much, but never too little. */
export interface Summary {
  readonly uses: readonly Use[];
  readonly result?: Layout;
  /** An inner function names the argument itself, and so may read it after the call has ended. */
  readonly captures?: boolean;
  readonly isAsync?: boolean;
  /** A generator that yields nothing, or the argument as the last thing that it does: a filter in another form. */
  readonly yieldsInput?: boolean;
  /** Why the source tells nothing, in which case the whole argument escapes. */
  readonly unreadable?: string;
}

/** The part of a value at a path, or undefined. */
export function valueAt(value: unknown, path: Path): unknown {
  for (const key of path)
    value = typeof value === 'object' && value !== null ? (value as Record<string, unknown>)[key] : undefined;
  return value;
}
