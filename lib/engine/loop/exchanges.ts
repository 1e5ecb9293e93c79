// How a loop writes an element to a shuffle or to an element file, without building it.
import { build, hasRepeatedObjects, showTo } from '../../compiler/expressions/build';
import type { Evaluation } from '../../compiler/expressions/evaluation';
import { condition } from '../../compiler/expressions/logic';
import { leavesOf, NotInlined, type Value } from '../../compiler/expressions/value';
import { encode } from '../../compiler/loop/encode';
import { asPair, type Fuse } from '../../compiler/loop/loop';
import type { KeyWatcher } from '../../plan/combine-fn';
import type { ElementWriter } from '../storage/element-file';
import type { ShuffleWriter } from '../storage/shuffle-writer';

export function shuffling(
  output: { readonly writer: ShuffleWriter | undefined },
  isOrdinal: boolean,
  watcher: KeyWatcher | undefined,
  trim: (pair: Value) => Value,
): Fuse {
  return (element, at) => {
    const { code } = at;
    const [key, value] = asPair(trim(element)).items;
    if (watcher) showTo(watcher, key, code);
    const writer = code.store(`${code.bind(output, 'output')}.writer`, 'writer');
    writing(writer, value, at, (writeValue) => {
      const out = code.store(`${writer}.openKey()`, 'out');
      encode(key, { out, encoder: `${writer}.keys`, isKey: true }, code);
      // Leaving a pair out must hide no error.
      code.add(`if (${writer}.closeKey(${isOrdinal ? build(key, code) : ''}) || ${hasObjects(value)}) {`);
      writeValue(out);
      code.add('}');
    });
  };
}

export function storing(current: () => ElementWriter): Fuse {
  return (element, at) => {
    const writer = at.code.store(`${at.code.bind(current, 'writer')}()`, 'writer');
    writing(writer, element, at, (writeValue) => writeValue(at.code.store(`${writer}.openValue()`, 'out')));
  };
}

/** If anything throws, the general operator tries again, and reports it. */
function writing(
  writer: string,
  value: Value,
  at: Evaluation,
  write: (writeValue: (out: string) => void) => void,
): void {
  if (hasRepeatedObjects(value)) throw new NotInlined('stores one object in two places');
  const encoder = `${writer}.values`;
  const isLinked = at.code.local('isLinked');
  const writeValue = (out: string): void => {
    encode(value, { out, encoder, isKey: false }, at.code);
    // References are numbered within the whole value, which only the encoder's own `write` can do.
    at.code.add(`${hasObjects(value) ? `if (!(${isLinked} = ${encoder}.endValue())) ` : ''}${writer}.closeValue();`);
  };
  at.attempt(() => write(writeValue), `${encoder}.endValue();`);
  if (hasObjects(value)) at.giveUpIf(condition(isLinked));
}

function hasObjects(value: Value): boolean {
  return leavesOf(value).some(({ kind }) => kind === 'unknown');
}
