/** The key under which an option keeps its workings. It is global, as options may come from another copy of Millrace. */
export const OPTION: unique symbol = Symbol.for('millrace.option');

export type ValueType =
  | { readonly kind: 'string' | 'number' | 'boolean' | 'json' | 'secret' | 'feed' }
  | { readonly kind: 'choice'; readonly choices: readonly string[] }
  | { readonly kind: 'list'; readonly item: ValueType };

export interface OptionDetails {
  readonly type: ValueType;
  /** A value, or a function that makes one. */
  readonly fallback?: { readonly value: unknown };
  readonly optional?: boolean;
  readonly description?: string;
  readonly env?: string;
  /** Set for a feed that need not end. */
  readonly unbounded?: boolean;
}

/** `--input-basics` for `inputBasics`. */
export function flagOf(name: string): string {
  const words = name.replace(/([a-z\d])([A-Z])/g, '$1-$2').replace(/([A-Z])([A-Z][a-z]{2})/g, '$1-$2');
  return `--${words.toLowerCase()}`;
}

export function isSecret(type: ValueType): boolean {
  return type.kind === 'list' ? isSecret(type.item) : type.kind === 'secret';
}
