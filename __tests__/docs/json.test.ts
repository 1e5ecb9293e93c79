import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { ROOT } from '../package/project';

/** The interfaces of what `--json` prints. */
const PRINTED = {
  'cli/jobs/record': ['JobRecord', 'StageRecord', 'StreamRecord'],
  'cli/monitoring/figures': ['Slowest'],
  'cli/monitoring/profile': ['ProfileSummary', 'HotFunction'],
  'cli/monitoring/summary': ['Summary'],
  'cli/preview/findings': ['Finding'],
  'driver/monitor/job-statistics': ['StageStatistics'],
  'driver/result': ['StreamResult', 'StreamProgress', 'JobMetrics', 'DistributionSummary', 'LogEntry'],
  'compiler/graph': ['JobGraph', 'GraphStep', 'GraphEdge', 'GraphStage'],
  'base/process-identity': ['ProcessIdentity'],
};

function fieldsIn(node: ts.Node): string[] {
  const fields = ts.isPropertySignature(node) ? [(node.name as ts.Identifier).text] : [];
  node.forEachChild((child) => void fields.push(...fieldsIn(child)));
  return fields;
}

test.each(Object.entries(PRINTED))('the manual names every field that --json prints from %s', (file, names) => {
  const manual = readFileSync(join(ROOT, 'docs/json.md'), 'utf8');
  const source = ts.createSourceFile(file, readFileSync(join(ROOT, `lib/${file}.ts`), 'utf8'), ts.ScriptTarget.Latest);
  const types = source.statements.filter((node) => ts.isInterfaceDeclaration(node) && names.includes(node.name.text));
  expect(types).toHaveLength(names.length);
  expect(types.flatMap(fieldsIn).filter((field) => !manual.includes(`\`${field}\``))).toEqual([]);
});
