import { askDirectly } from './direct';
import type { Ask, DriverAddress } from './relay';

/** The worker's end of a relay. */
export function connectToDriver(address: DriverAddress): Ask {
  return askDirectly(address);
}
