import { posix } from 'node:path';
import ts from 'typescript';

/** The folders of lib/, top to bottom. A folder may import only from those after it. */
const LAYERS = [
  'cli',
  'bundling',
  'testing',
  'dsl',
  'transforms',
  'connectors',
  'formats',
  'runners',
  'driver',
  'loading',
  'engine',
  'compiler',
  'plan',
  'fs',
  'coders',
  'schema',
  'base',
];

/** `PCollection` inherits its methods from these files, and each method's type must name what it returns. */
const isChainsReturnType = (importer: string, imported: string): boolean =>
  importer.startsWith('dsl/chain/') && imported === 'dsl/collection.ts';

type Graph = ReadonlyMap<string, readonly string[]>;

/** Each import that points up the layers, and each cycle. `sources` has the text of each file, by its path in lib/. */
export function importFaults(sources: ReadonlyMap<string, string>): string[] {
  const graph = graphOf(sources);
  const upward = [...graph].flatMap(([file, imported]) =>
    imported.filter((target) => layerOf(target) < layerOf(file)).map((target) => `${file} imports ${target}, above it`),
  );
  const unplaced = [...graph.keys()].filter((file) => file.includes('/') && layerOf(file) < 0);
  return [
    ...unplaced.map((file) => `${file} is in no layer`),
    ...upward,
    ...cyclesOf(graph).map((cycle) => `A cycle: ${cycle.join(' > ')}`),
  ];
}

/** The package's entry points, at the top of lib/, are above all layers. */
function layerOf(file: string): number {
  return LAYERS.indexOf(file.split('/')[0]);
}

/** Imports of types count, and so do `import()` and `require()`. */
function graphOf(sources: ReadonlyMap<string, string>): Graph {
  const resolve = (importer: string, specifier: string): string[] => {
    if (!specifier.startsWith('.')) return [];
    const path = posix.join(posix.dirname(importer), specifier).replace(/\.js$/, '');
    return [`${path}.ts`, posix.join(path, 'index.ts')].filter((file) => sources.has(file)).slice(0, 1);
  };
  return new Map(
    [...sources].map(([file, text]) => {
      const { importedFiles } = ts.preProcessFile(text, true, true);
      return [file, [...new Set(importedFiles.flatMap(({ fileName }) => resolve(file, fileName)))]];
    }),
  );
}

/** One for each import that a depth-first walk finds leading back. */
function cyclesOf(graph: Graph): string[][] {
  const cycles: string[][] = [];
  const seen = new Set<string>();
  const visit = (file: string, path: readonly string[]): void => {
    if (path.includes(file)) cycles.push([...path.slice(path.indexOf(file)), file]);
    if (seen.has(file)) return;
    seen.add(file);
    for (const imported of graph.get(file)!) if (!isChainsReturnType(file, imported)) visit(imported, [...path, file]);
  };
  for (const file of graph.keys()) visit(file, []);
  return cycles;
}
