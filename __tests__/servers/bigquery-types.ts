// Checks JSON against the types that Google's client ships, which are generated from BigQuery's discovery document.
import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import ts from 'typescript';

/** A call, and the types of its parameters, its body and its answer. */
const CALLS: [RegExp, parameters: string | undefined, body: string | undefined, answer: string | undefined][] = [
  [/^POST jobs$/, undefined, 'IJob', 'IJob'],
  [/^GET jobs\/[^/]+$/, 'jobs.IGetParams', undefined, 'IJob'],
  [/^GET datasets\/[^/]+$/, 'datasets.IGetParams', undefined, 'IDataset'],
  [/^POST .*\/tables$/, undefined, 'ITable', 'ITable'],
  [/^GET .*\/tables$/, 'tables.IListParams', undefined, 'ITableList'],
  [/^GET .*\/tables\/[^/]+$/, 'tables.IGetParams', undefined, 'ITable'],
  [/^PATCH .*\/tables\/[^/]+$/, 'tables.IPatchParams', 'ITable', 'ITable'],
  [/^DELETE .*\/tables\/[^/]+$/, undefined, undefined, undefined],
  [/^GET .*\/data$/, 'tabledata.IListParams', undefined, 'ITableDataList'],
  [/^GET .*\/rowAccessPolicies$/, 'rowAccessPolicies.IListParams', undefined, 'IListRowAccessPoliciesResponse'],
];
/** Every Google API takes these. */
const GENERAL_PARAMETERS = ['prettyPrint', 'uploadType'];

const types = new Map<string, ts.TypeNode>();
const path = join(dirname(require.resolve('@google-cloud/bigquery')), 'types.d.ts');
(function collect(node: ts.Node, prefix: string) {
  if (ts.isTypeAliasDeclaration(node)) return void types.set(prefix + node.name.text, node.type);
  const inner = ts.isModuleDeclaration(node) && node.name.text !== 'bigquery' ? `${node.name.text}.` : prefix;
  node.forEachChild((child) => collect(child, inner));
})(ts.createSourceFile(path, readFileSync(path, 'utf8'), ts.ScriptTarget.Latest), '');

/** Returns what departs from the types. */
export function checkCall(method: string, url: URL, body: unknown, answer: unknown): string[] {
  const call = `${method} ${url.pathname.replace(/^.*?\/projects\/[^/]+\//, '')}`;
  const [, parameters, bodyType, answerType] = CALLS.find(([pattern]) => pattern.test(call))!;
  const known = [...GENERAL_PARAMETERS, ...(parameters ? membersOf(types.get(parameters)!).keys() : [])];
  const check = (value: unknown, name?: string) =>
    value === undefined ? [] : name ? departures(value, types.get(name)!, name) : ['a body where there is none'];
  const strays = [...url.searchParams.keys()].filter((name) => !known.includes(name)).map((name) => `?${name}`);
  return [...strays, ...check(body, bodyType), ...check(answer, answerType)].map((what) => `${call}: ${what}`);
}

function membersOf(type: ts.TypeNode): Map<string, ts.TypeNode> {
  const members = (type as ts.TypeLiteralNode).members.filter(ts.isPropertySignature);
  return new Map(members.map(({ name, type }) => [(name as ts.Identifier).text, type!]));
}

function departures(value: any, type: ts.TypeNode, place: string): string[] {
  // In Google's JSON, null stands for a field that is not set.
  if (value === undefined || value === null || type.kind === ts.SyntaxKind.AnyKeyword) return [];
  const unless = (fits: boolean) => (fits ? [] : [`${place} is ${JSON.stringify(value)}`]);
  if (ts.isUnionTypeNode(type)) return unless(type.types.some((each) => departures(value, each, place).length === 0));
  if (ts.isLiteralTypeNode(type)) return unless(value === (type.literal as ts.StringLiteral).text);
  if (ts.isTypeReferenceNode(type)) {
    const { text } = type.typeName as ts.Identifier;
    if (text !== 'Array') return departures(value, types.get(text)!, place);
    if (!Array.isArray(value)) return unless(false);
    return value.flatMap((item) => departures(item, type.typeArguments![0], `${place}[]`));
  }
  if (!ts.isTypeLiteralNode(type)) return unless(typeof value === ts.tokenToString(type.kind));
  if (typeof value !== 'object') return unless(false);
  const members = membersOf(type);
  return Object.keys(value).flatMap((key) =>
    members.has(key) ? departures(value[key], members.get(key)!, `${place}.${key}`) : [`${place} has no ${key}`],
  );
}
