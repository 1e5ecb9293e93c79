import type { GroupCursor } from '../../coders/group';
import { arrayOf, NotInlined } from '../../compiler/expressions/value';
import { inlineMerge, type InlineMerge } from '../../compiler/loop/folds';
import { Layout } from '../../compiler/loop/layout';
import type { CombineForm } from '../../plan/combine-fn';
import type { Wait } from '../../plan/wait';
import { PackedStates } from './packed-states';
import type { Assembly } from './record-loop';

/** Makes `[key, result]` of a key and a cursor over its accumulators. */
export function merging(form: CombineForm, general: (key: unknown, accumulators: Iterable<unknown>) => Wait): Assembly {
  return {
    push: ([key, cursor]) => general(key.decode(), (cursor as GroupCursor).values()),
    inline([, cursor], read, at): ReturnType<Assembly['inline']> {
      const { code } = at;
      const packed = new PackedStates();
      const states = code.bind(packed, 'states');
      const [numbers, isFirst] = [code.store(`${states}.numbers`, 'numbers'), code.store('true', 'isFirst')];
      let merge!: InlineMerge;
      let layout!: Layout;
      const each = code.scope(() => {
        merge = inlineMerge(form, read(1), at);
        layout = new Layout(merge.first, { states, numbers, base: '0' }, code);
        code.add(`if (${isFirst}) {`);
        layout.assign(merge.first);
        code.add('} else {');
        layout.assign(merge.add(layout.value));
        code.add('}');
      });
      if (at.hasEffects) throw new NotInlined('calls a function that cannot be inlined');
      packed.width = layout.width;
      packed.grow();
      code.add(`${states}.out.reset();`, `do {\n${each}\n${isFirst} = false;\n} while (${cursor}.next());`);
      return arrayOf(read(0), merge.result(layout.value));
    },
  };
}
