// The transforms that connect a pipeline with its driver.
import { retrying } from '../../../base/retry';
import { pack, PUMP, type Order, type Questions } from '../parcels';
import type { Driver } from './driver';
import type { Step, StepContext } from './step';

/** An engine's checkpoint waits for a poll to end. */
const POLL_MS = 100;
const FAR_POLL_MS = 2000;
/** About ten minutes' worth. */
const FAR_ATTEMPTS = 28;
const REPORT_BYTES = 4 * 2 ** 20;
/** The key and value of an element that only says that something has happened. */
const SIGNAL = ['driver', Buffer.alloc(1)] as const;

export function startStep({ emit }: StepContext): Step {
  return { process: () => emit('next', ...SIGNAL) };
}

/** Runs once the stages that a bounded stage needs have reported, which lets the driver work out its tasks. */
export function ordersStep({ emit }: StepContext, driver: Driver, stage: number): Step {
  return {
    async process(): Promise<void> {
      let orders: readonly Order[] | null;
      do orders = await driver.ask('orders', { stage });
      while (!orders);
      for (const order of orders) await emit('next', order.key, pack(order));
    },
  };
}

/** Brings in the orders of a stream, with a timer that sets itself again. Its input has ended, so that fires at once. */
export function pumpStep({ emit, bagsOf, setTimer, instance }: StepContext, driver: Driver): Step {
  const [key] = SIGNAL;
  return {
    process: async () => setTimer(key, Date.now()),
    async onTimer(): Promise<void> {
      const bag = bagsOf(key)(PUMP.cursor);
      const cursor = Number((await bag.read())[0]?.toString() ?? 0);
      const { orders, isOver } = await poll(driver, { cursor, instance, waitMs: driver.isFar ? FAR_POLL_MS : POLL_MS });
      for (const order of orders) await emit(String(order.task.stage), order.key, pack(order));
      if (orders.length > 0) await bag.clear().then(() => bag.append([Buffer.from(String(cursor + orders.length))]));
      if (!isOver) setTimer(key, Date.now() + 1);
    },
  };
}

/** Dataflow would try a failed bundle for ever, and bill for it. Without its timer, the job comes to an end. */
async function poll(driver: Driver, question: Questions['poll'][0]): Promise<Questions['poll'][1]> {
  if (!driver.isFar) return driver.ask('poll', question);
  return retrying({ attempts: FAR_ATTEMPTS, when: () => true, maxBackoffMs: 30_000 }, () =>
    driver.ask('poll', question),
  ).catch(() => ({
    orders: [],
    isOver: true,
  }));
}

/** Takes results, and the blocks that are meant for it, to the driver. Its output stays empty: only its end matters. */
export function reportStep(driver: Driver): Step {
  const held: Buffer[] = [];
  let heldBytes = 0;
  let sending: Promise<void> = Promise.resolve();
  const send = async (): Promise<void> => {
    heldBytes = 0;
    if (held.length > 0) await driver.ask('report', {}, Buffer.concat(held.splice(0)));
  };
  return {
    async process({ values }): Promise<void> {
      for (const value of values) {
        held.push(value);
        // What comes while one request is under way goes in the next.
        (sending = sending.then(send)).catch(() => {});
        if ((heldBytes += value.length) >= REPORT_BYTES) await sending;
      }
    },
    async finish(): Promise<void> {
      await sending;
    },
  };
}
