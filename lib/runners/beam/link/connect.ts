import { askDirectly } from './direct';
import { askByMailbox } from './mailbox';
import type { Ask, DriverAddress } from './relay';

/** The worker's end of a relay. */
export function connectToDriver(address: DriverAddress): Ask {
  return address.kind === 'direct' ? askDirectly(address) : askByMailbox(address);
}
