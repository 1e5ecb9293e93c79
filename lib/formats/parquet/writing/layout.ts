import { PipelineError } from '../../../base/errors';
import type { Field, Fields } from '../../../schema/field';
import type { DecimalSize } from '../decimals';
import type { WrittenElement } from '../library';
import { type LeafType, leafType } from './leaf-types';

/** A field, and where a file holds it. `definition` is the level from which its value is not null. */
export type Slot = { readonly field: Field; readonly place: string; readonly definition: number } & (
  | { readonly kind: 'leaf'; readonly index: number; readonly store: LeafType['store'] }
  | { readonly kind: 'list'; readonly repetition: number; readonly item: Slot }
  | { readonly kind: 'struct'; readonly fields: Fields; readonly members: Members }
);

export type Members = readonly (readonly [name: string, slot: Slot])[];

export interface Layout {
  readonly fields: Fields;
  readonly members: Members;
  /** The file's schema, depth first. */
  readonly elements: WrittenElement[];
  /** The elements from the root down to each leaf. */
  readonly leaves: readonly WrittenElement[][];
}

const DEFAULT_DECIMAL: DecimalSize = { precision: 38, scale: 9 };

export function layoutOf(fields: Fields, decimals: Readonly<Record<string, DecimalSize>>): Layout {
  const root: WrittenElement = { name: 'schema', num_children: Object.keys(fields).length };
  const elements = [root];
  const leaves: WrittenElement[][] = [];
  const unusedSizes = new Set(Object.keys(decimals));

  function descend(above: readonly WrittenElement[], element: WrittenElement): WrittenElement[] {
    elements.push(element);
    return [...above, element];
  }

  function membersOf(inner: Fields, above: readonly WrittenElement[], prefix: string): Members {
    return Object.entries(inner).map(([name, field]) => [
      name,
      slotOf(field, field.column ?? name, above, prefix + name),
    ]);
  }

  function slotOf(field: Field, name: string, above: readonly WrittenElement[], path: string): Slot {
    const { type } = field;
    const element: WrittenElement = { name, repetition_type: field.isNullable ? 'OPTIONAL' : 'REQUIRED' };
    const slot = { field, place: `Field ${path}`, definition: definitionOf([...above, element]) };
    if (type.kind === 'row') {
      const ancestry = descend(above, { ...element, num_children: Object.keys(type.fields).length });
      return { ...slot, kind: 'struct', fields: type.fields, members: membersOf(type.fields, ancestry, `${path}.`) };
    }
    if (type.kind === 'array') {
      const list = descend(above, {
        ...element,
        num_children: 1,
        converted_type: 'LIST',
        logical_type: { type: 'LIST' },
      });
      const ancestry = descend(list, { name: 'list', repetition_type: 'REPEATED', num_children: 1 });
      const item = slotOf(type.item, 'element', ancestry, `${path}[]`);
      return { ...slot, kind: 'list', repetition: repetitionOf(ancestry), item };
    }
    const isSized = type.kind === 'decimal' && unusedSizes.delete(path);
    const { annotations, store } = leafType(type.kind, path, isSized ? decimals[path] : DEFAULT_DECIMAL);
    return { ...slot, kind: 'leaf', index: leaves.push(descend(above, { ...element, ...annotations })) - 1, store };
  }

  const members = membersOf(fields, [root], '');
  for (const path of unusedSizes) {
    throw new PipelineError(
      `The decimals of parquet() name "${path}", which is no decimal field of the schema. ` +
        'A nested field is named as in "total.net" or "items[].price".',
    );
  }
  return { fields, members, elements, leaves };
}

export function definitionOf(ancestry: readonly WrittenElement[]): number {
  return ancestry.filter((element) => element.repetition_type === 'OPTIONAL').length + repetitionOf(ancestry);
}

export function repetitionOf(ancestry: readonly WrittenElement[]): number {
  return ancestry.filter((element) => element.repetition_type === 'REPEATED').length;
}
