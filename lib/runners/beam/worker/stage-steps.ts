// The transforms that run a stage: they bring each order together with its blocks.
import { MultiMap } from '../../../base/graph';
import { BAGS, pack, tagOf, unpack, type Block, type Order, type Parcel } from '../parcels';
import type { Step, StepContext } from './step';
import type { Tasks } from './tasks';

type Input = Parcel<Order | Block>;

/** The engine has grouped them. The bundle goes on to the next group while a core is free. */
export function boundedStage({ emit }: StepContext, tasks: Tasks): Step {
  const running: Promise<void>[] = [];
  let failure: unknown;
  return {
    async process({ values }): Promise<void> {
      const inputs = values.flatMap((value) => unpack<Order | Block>(value));
      const order = ordersIn(inputs).at(-1);
      if (failure) throw failure;
      if (!order) return;
      const blocks = inputs.flatMap(({ header, bytes }) => (header.kind === 'block' ? [bytes] : []));
      await new Promise<void>((started) => {
        const task = tasks.run({ order, blocks, emit, started });
        running.push(task.catch((error: unknown) => void (failure ??= error)).finally(started));
      });
    },
    async finish(): Promise<void> {
      await Promise.all(running);
      if (failure) throw failure;
    },
  };
}

/** Whichever comes first waits in the key's state. */
export function streamStage({ emit, bagsOf }: StepContext, tasks: Tasks): Step {
  const arrivals = new MultiMap<string, Input>();

  async function settle(key: string, fresh: readonly Input[]): Promise<void> {
    const bags = bagsOf(key);
    const [blockBag, orderBag] = [bags(BAGS.blocks), bags(BAGS.order)];
    const read = async (bag: typeof blockBag): Promise<Input[]> =>
      (await bag.read()).flatMap((value) => unpack<Order | Block>(value));
    const freshBlocks = fresh.filter(({ header }) => header.kind === 'block');
    const waiting = await read(orderBag);
    // An earlier order is from a run that was rolled back.
    const order = ordersIn([...waiting, ...fresh]).at(-1);
    const earlier = order && Object.keys(order.awaits).length > 0 ? await read(blockBag) : [];
    const blocks = order && awaitedIn([...earlier, ...freshBlocks], order);
    if (!order || !blocks) {
      if (freshBlocks.length > 0) await blockBag.append(freshBlocks.map(({ header, bytes }) => pack(header, bytes)));
      if (order && freshBlocks.length < fresh.length) await orderBag.append([pack(order)]);
      return;
    }
    await Promise.all([
      waiting.length > 0 && orderBag.clear(),
      earlier.length > 0 && blockBag.clear(),
      tasks.run({ order, blocks, emit, bags }),
    ]);
  }

  return {
    async process({ key, values }): Promise<void> {
      for (const value of values) for (const input of unpack<Order | Block>(value)) arrivals.add(key, input);
    },
    async finish(): Promise<void> {
      const outcomes = await Promise.allSettled([...arrivals.keys()].map((key) => settle(key, arrivals.get(key))));
      for (const outcome of outcomes) if (outcome.status === 'rejected') throw outcome.reason;
    },
  };
}

function ordersIn(inputs: readonly Input[]): Order[] {
  return inputs.flatMap(({ header }) => (header.kind === 'order' ? header : []));
}

/** Gives nothing while some have yet to come. */
function awaitedIn(inputs: readonly Input[], { awaits }: Order): Buffer[] | undefined {
  const blocks = inputs.flatMap(({ header, bytes }) =>
    header.kind === 'block' && tagOf(header) in awaits ? [bytes] : [],
  );
  return blocks.length === Object.values(awaits).reduce((sum, count) => sum + count, 0) ? blocks : undefined;
}
