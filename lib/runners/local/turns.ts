// Building a plan takes about a millisecond, so a burst of jobs that started at once would stall a service's event loop.
import { setImmediate } from 'node:timers';

const TURN_MS = 2;

const waiting: (() => void)[] = [];
let turnBegan: number | undefined;

/** Returns nothing while this turn of the event loop has time left. Otherwise callers go on in order, one in each turn. */
export function takeTurn(): Promise<void> | undefined {
  if (turnBegan === undefined) beginTurn();
  if (waiting.length === 0 && performance.now() - turnBegan! < TURN_MS) return undefined;
  return new Promise((resolve) => waiting.push(resolve));
}

function beginTurn(): void {
  turnBegan = performance.now();
  setImmediate(() => {
    turnBegan = undefined;
    if (waiting.length === 0) return;
    beginTurn();
    waiting.shift()!();
  });
}
