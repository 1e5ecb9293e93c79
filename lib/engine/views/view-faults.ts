import { inspect } from 'node:util';
import { formatBytes } from '../../base/quantity';
import { Fault } from '../../base/fault';

function show(value: unknown): string {
  return inspect(value, { breakLength: Infinity, maxArrayLength: 10, maxStringLength: 100 });
}

export function tooLarge(records: number, neededBytes: number, budgetBytes: number): Fault {
  const elements = records === 1 ? 'its one element needs' : `its ${records} elements need`;
  return new Fault(
    `A side input is too large to hold: ${elements} about ${formatBytes(neededBytes)}, and a worker has ${formatBytes(budgetBytes)} left.`,
    { hint: 'Stream it with asIterable, use a join instead, or give the job more --memory.' },
  );
}

export function notOneValue(count: number): Fault {
  return new Fault(`A singleton side input needs exactly one value, but its collection has ${count || 'none'}.`, {
    hint: count === 0 ? 'Give asSingleton a default.' : 'Combine the values into one first, or use asList.',
  });
}

export function repeatedKey(key: unknown): Fault {
  return new Fault(`A map side input has more than one value for the key ${show(key)}.`, {
    hint: 'Use asMultiMap, or keep one value for each key with combineByKey.',
  });
}

export function notAPair(element: unknown): Fault {
  return new Fault(`A map side input needs [key, value] pairs, but got ${show(element)}.`, {
    hint: 'Make pairs with keyBy first.',
  });
}
