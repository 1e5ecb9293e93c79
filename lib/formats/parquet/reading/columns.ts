import type { SchemaElement } from '../metadata';

/** A column as a file has it, with the format's several spellings of a list reduced to one. */
export type Column = Leaf | List | Struct;

interface Presence {
  readonly name: string;
  readonly isOptional: boolean;
  /** The definition level from which a value is not null. */
  readonly definition: number;
}

export interface Leaf extends Presence {
  readonly kind: 'leaf';
  /** Its place among the chunks of a row group. */
  readonly index: number;
  readonly element: SchemaElement;
  /** How many lists it is in. */
  readonly repetition: number;
}

/** A list, or a map, whose items are structs of a key and a value. */
export interface List extends Presence {
  readonly kind: 'list';
  /** The repetition level that continues it. */
  readonly repetition: number;
  readonly item: Column;
  readonly isMap?: boolean;
}

export interface Struct extends Presence {
  readonly kind: 'struct';
  readonly members: readonly Column[];
}

export interface Columns {
  readonly members: readonly Column[];
  readonly leaves: readonly Leaf[];
}

const MAX_LEVELS = 255;

interface SchemaTree {
  readonly element: SchemaElement;
  readonly children: readonly SchemaTree[];
}

/** A footer lists its schema depth first. */
function treeOf(elements: Iterator<SchemaElement, undefined>): SchemaTree {
  const { value: element } = elements.next();
  if (element?.name === undefined) throw new Error('its schema lacks a column');
  const children = [];
  for (let left = element.num_children ?? 0; left > 0; left--) children.push(treeOf(elements));
  return { element, children };
}

export function columnsOf(schema: readonly SchemaElement[]): Columns {
  const leaves: Leaf[] = [];

  /** `ancestry` leaves out the root, which adds no level even where a writer calls it repeated. */
  function member(ancestry: SchemaTree[]): Column {
    if (!isRepeated(ancestry[ancestry.length - 1])) return single(ancestry);
    const item = single(ancestry);
    const presence = { name: item.name, isOptional: false, definition: item.definition - 1 };
    return { kind: 'list', ...presence, repetition: ancestry.filter(isRepeated).length, item };
  }

  /** One occurrence of a node, whether or not it repeats. */
  function single(ancestry: SchemaTree[]): Column {
    const { element, children } = ancestry[ancestry.length - 1];
    const definition = ancestry.filter((node) => node.element.repetition_type !== 'REQUIRED').length;
    const presence = { name: element.name, isOptional: element.repetition_type === 'OPTIONAL', definition };
    if (children.length === 0) {
      if (element.type === undefined) throw new Error(`the column ${element.name} has no type`);
      if (definition > MAX_LEVELS) throw new Error(`its columns nest deeper than ${MAX_LEVELS} levels`);
      const repetition = ancestry.filter(isRepeated).length;
      leaves.push({ kind: 'leaf', ...presence, index: leaves.length, element, repetition });
      return leaves[leaves.length - 1];
    }
    const annotation = annotationOf(element);
    if (!/^(LIST|MAP)/.test(annotation) || children.length > 1 || !isRepeated(children[0])) {
      return { kind: 'struct', ...presence, members: children.map((child) => member([...ancestry, child])) };
    }
    const inner = [...ancestry, children[0]];
    const isWrapper = annotation === 'LIST' && onlyWrapsItem(children[0], element.name);
    const item = isWrapper ? single([...inner, children[0].children[0]]) : single(inner);
    return {
      kind: 'list',
      ...presence,
      repetition: inner.filter(isRepeated).length,
      item,
      isMap: annotation !== 'LIST',
    };
  }

  return { members: treeOf(schema.values()).children.map((child) => member([child])), leaves };
}

/** The newer kind of annotation wins over the older. */
export function annotationOf({ logicalType = {}, converted_type = '' }: SchemaElement): string {
  return Object.keys(logicalType)[0] ?? converted_type;
}

function isRepeated(node: SchemaTree): boolean {
  return node.element.repetition_type === 'REPEATED';
}

/** The format's rules for old files, in which the repeated node is itself the item. */
function onlyWrapsItem({ element: { name }, children }: SchemaTree, listName: string): boolean {
  return children.length === 1 && !isRepeated(children[0]) && name !== 'array' && name !== `${listName}_tuple`;
}
