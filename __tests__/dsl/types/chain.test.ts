import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';

const PRELUDE = `
import { csv, field, schema, text, type PipelineRoot } from '../../../lib';
declare const p: PipelineRoot;
const Row = schema({ id: field.string(), year: field.int32() });
const words = p.read(text('a'));
const rows = p.read(csv('a', { schema: Row }));
const byId = rows.keyBy((row) => row.id);
const byYear = rows.keyBy((row) => row.year);
`;

const MISTAKES = [
  ['words.groupByKey()', 'This step needs [key, value] pairs: call keyBy or map first'],
  ['words.combineByKey(Math.max)', 'This step needs [key, value] pairs'],
  ['byId.join(byYear)', 'with the same type of key'],
  ['byId.coGroup(byYear)', 'with the same type of key'],
  ['p.coGroup({ byId, byYear })', 'with the same type of key'],
  ['words.flatMap((word) => word)', 'for one string, return [text]'],
  ['words.parDo((word) => word)', 'for one string, return [text]'],
  ["rows.map((row) => ({ ...row, more: 1 })).write(csv('b', { schema: Row }))", 'Field more has no column in the sink'],
  ["rows.map(({ id }) => ({ id })).write(csv('b', { schema: Row }))", 'Field year is missing'],
  [
    "rows.map(({ id }) => ({ id, year: id })).write(csv('b', { schema: Row }))",
    'Field year is a string, but its column takes a number',
  ],
  ["rows.map(({ id }) => ({ id, year: id ? 1 : null })).write(csv('b', { schema: Row }))", 'Field year may be null'],
  ["rows.write(text('b'))", 'The sink must take this type of element'],
  ['words.map((_, { sides }) => sides.rates)', "Property 'rates' does not exist on type 'NoSidesDeclared'"],
  ['rows.map((row) => row.title)', "Property 'title' does not exist on type '{ id: string; year: number; }'"],
  ['words.sum()', 'This step needs numbers'],
  ['byId.sumByKey()', 'This step needs [key, number] pairs'],
  ['rows.top(3)', 'These elements have no natural order'],
];

const FIVE_STEPS = `
  .map((row) => ({ ...row, year: row.year + 1 }))
  .keyBy((row) => row.id)
  .join(byId)
  .groupByKey()
  .flatMap(([, pairs]) => [...pairs].map(([row]) => row))`;

const sources = new Map([
  ['cases', readFileSync(join(__dirname, 'chain.types.ts'), 'utf8')],
  ['mistakes', `${PRELUDE}${MISTAKES.map(([code]) => `${code};`).join('\n')}`],
  ['long', `${PRELUDE}rows${FIVE_STEPS.repeat(10)}.write(csv('b', { schema: Row }));`],
]);
const pathOf = (name: string) => join(__dirname, `${name}.ts`);

let program: ts.Program;

beforeAll(() => {
  const options = {
    strict: true,
    skipLibCheck: true,
    target: ts.ScriptTarget.ES2022,
    module: ts.ModuleKind.Node16,
    lib: ['lib.es2023.d.ts'],
    types: [],
  };
  const host = ts.createCompilerHost(options);
  const texts = new Map([...sources].map(([name, text]) => [pathOf(name), text]));
  host.readFile = (path) => texts.get(path) ?? ts.sys.readFile(path);
  program = ts.createProgram([...texts.keys()], options, host);
});

function errorsIn(name: string) {
  const file = program.getSourceFile(pathOf(name))!;
  return [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)].map((diagnostic) => ({
    code: file.text.split('\n')[file.getLineAndCharacterOfPosition(diagnostic.start!).line],
    message: ts.flattenDiagnosticMessageText(diagnostic.messageText, '\n'),
  }));
}

test('a chain of 50 steps checks with few type instantiations', () => {
  program.getTypeChecker();
  const before = program.getInstantiationCount();
  expect(errorsIn('long')).toEqual([]);
  const used = program.getInstantiationCount() - before;
  expect(used).toBeGreaterThan(0);
  expect(used).toBeLessThan(25_000);
});

test('every method infers its types, and refuses what does not fit', () => {
  expect(errorsIn('cases')).toEqual([]);
});

test.each(MISTAKES)('the error for %s says what is wrong near its start', (code, advice) => {
  const errors = errorsIn('mistakes').filter((error) => error.code === `${code};`);
  expect(errors).toHaveLength(1);
  expect(errors[0].message.split('\n').slice(0, 2).join('\n')).toContain(advice);
});

test('the error for a row that does not fit its sink is two lines, and what it expects starts with the field', () => {
  const errors = errorsIn('mistakes').filter(({ code }) => code.includes("write(csv('b'"));
  const shapes = errors.map(({ message }) => [
    message.split('\n').length,
    /parameter of type '(\w+<"\w+)/.exec(message)?.[1],
  ]);
  expect(shapes).toEqual(Array(4).fill([2, 'SinkError<"Field']));
});
