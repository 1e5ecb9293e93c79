// Well above the rounding of a float sum over millions of rows, and well below one row's share of it.
const RELATIVE_TOLERANCE = 1e-9;

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null;
}

function areClose(actual: unknown, expected: unknown): boolean {
  if (typeof actual !== 'number' || typeof expected !== 'number') return false;
  if (Number.isInteger(actual) && Number.isInteger(expected)) return false;
  return Math.abs(actual - expected) <= Math.abs(expected) * RELATIVE_TOLERANCE;
}

/** Throws at the first difference. Only fractions get a tolerance. */
export function assertSameAnswer(actual: unknown, expected: unknown, place: string): void {
  if (isObject(actual) && isObject(expected)) {
    for (const key of Object.keys({ ...expected, ...actual })) {
      assertSameAnswer(actual[key], expected[key], `${place}.${key}`);
    }
  } else if (actual !== expected && !areClose(actual, expected)) {
    throw new Error(`Wrong answer: ${place} is ${JSON.stringify(actual)}, but should be ${JSON.stringify(expected)}.`);
  }
}
