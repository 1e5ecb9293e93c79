import { scan } from '../../lib/loading/scan';

const importsOf = (code: string) => scan(code).imports.map(({ kind, specifier }) => `${kind} ${specifier ?? '?'}`);

test.each([
  ["import a, { b } from 'a'; import 'b'; export * from \"c\"", ['static a', 'static b', 'static c']],
  ["import type { A } from 'a'; import b = require('b');", ['static a', 'require b']],
  ["import /* why */ a\nfrom\n'a' with { type: 'json' }", ['static a']],
  [
    "import('a').then(f); await import('b', options); import(name); import('c' + d)",
    ['dynamic a', 'dynamic b', 'dynamic ?', 'dynamic ?'],
  ],
  ["let a: import('a').A, b: typeof import('b');", ['type a', 'type b']],
  ["require('a'); require(`./${b}`); paths.map(require)", ['require a', 'require ?', 'require ?']],
  [
    "const require = createRequire(url); require('a'); if (require.main === module) f({ require: true })",
    ['require a'],
  ],
  ['const load = createRequire(url)', ['require ?']],
  ["// import 'a'\n/* require('b') */ \"import 'c'\"; `from 'd'`; /import 'e'/; Array.from('f')", []],
  ["`${require('a')}`", ['require a']],
  ["#!/usr/bin/env node\nimport 'a'", ['static a']],
  ["\uFEFFimport 'a'", ['static a']],
  ["@sealed class A<T> { #a = b! / 2;\n}\nimport 'a'", ['static a']],
  ["const a = <p>it's # 1</p>;\nimport('a')", ['dynamic a']],
  ["import 'a'; 'never closed", ['static a']],
])('finds the imports of %s', (code, expected) => {
  expect(importsOf(code)).toEqual(expected);
});

test.each([
  ['export default 1', true, false],
  ["import{a}from'a'; __dirname", true, true],
  ["module.exports = { import: 1, export() {} }; a.export; import('a'); import.meta", false, true],
  ["// export default module.exports\n'import a'", false, false],
])('tells the module system of %s', (code, hasEsModuleSyntax, usesCommonJs) => {
  expect(scan(code)).toMatchObject({ hasEsModuleSyntax, usesCommonJs });
});
