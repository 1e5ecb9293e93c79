import type { KeyTable } from '../../coders/key-table';
import { KEY_TYPE_HINT, typeOfKey } from '../../plan/key-types';

/** Gives `keys.find`, with a warning if the first key that is not found has a type that none of the keys has. */
export function keyFinder(keys: KeyTable): (key: unknown) => number {
  let hasChecked = false;
  return (key) => {
    const index = keys.find(key);
    if (index < 0 && !hasChecked) hasChecked = checkType(typeOfKey(key), keys);
    return index;
  };
}

function checkType(type: string | undefined, keys: KeyTable): boolean {
  if (type === undefined) return false;
  let held: string | undefined;
  for (let index = 0; index < keys.size && held !== type; index++) held = typeOfKey(keys.keyAt(index)) ?? held;
  if (held !== undefined && held !== type) {
    const message = `A key of type ${type} is looked up among keys of type ${held}, in a side input or a broadcast join.`;
    process.emitWarning(`${message} ${KEY_TYPE_HINT}`, 'MillraceWarning');
  }
  return true;
}
