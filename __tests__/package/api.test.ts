import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { publicApi } from '../../bin/public-api';
import { Project, ROOT } from './project';

describe('the public API', () => {
  const { report, untyped } = publicApi(ROOT);

  test('is what docs/api.txt says; after a change that is meant, run "npm run api"', () => {
    expect(report).toBe(readFileSync(join(ROOT, 'docs/api.txt'), 'utf8'));
  });

  test('has no any', () => {
    expect(untyped).toEqual([]);
  });
});

test('the report has every type that a signature reaches, however far, and no other', () => {
  const { folder } = new Project({
    'package.json': JSON.stringify({ name: 'kit', exports: { './tools': { types: './dist/index.d.ts' } } }),
    'dist/index.d.ts': `export { grind as mill } from './grind'; export type { Sack } from './grind';`,
    'dist/grind.d.ts': `
      declare const HIDDEN: unique symbol;
      interface Gears { teeth: any }
      export interface Unused { size: any }
      export declare class Sack { readonly [HIDDEN]: Gears; constructor(gears: Gears); }
      /** Grinds. */
      export declare function grind(grain: string): Sack;
      export declare function grind(grain: import('./grain').Grain): Sack;`,
    'dist/grain.d.ts': 'type Husk = any[]; export interface Grain { husk: Husk } export {};',
  });
  const { report, untyped } = publicApi(folder);
  expect(report.split('\n\n').slice(1)).toEqual([
    "'kit/tools' exports {\n  grind as mill,\n  type Sack,\n}",
    'interface Grain {\n    husk: Husk;\n}',
    'type Husk = any[];',
    'class Sack {\n    readonly [HIDDEN]: Gears;\n    constructor(gears: Gears);\n}',
    'function grind(grain: string): Sack;',
    'function grind(grain: Grain): Sack;\n',
  ]);
  expect(untyped).toEqual(['Husk']);
});
