/** JSON has no infinite numbers, and watermarks do. Stream checkpoints store this spelling. */
const INFINITE = '$millrace.infinite';

export function toInfiniteJson(data: unknown): string {
  return JSON.stringify(data, (_, value: unknown) =>
    value === Infinity || value === -Infinity ? { [INFINITE]: Math.sign(value) } : value,
  );
}

export function fromInfiniteJson<Data>(text: string): Data {
  return JSON.parse(text, (_, value: { [INFINITE]?: number } | null) =>
    value?.[INFINITE] ? value[INFINITE] * Infinity : value,
  ) as Data;
}
