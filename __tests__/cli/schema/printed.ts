import { transformSync } from '@swc/core';
import * as millrace from '../../../lib';
import { schemaOf } from '../../../lib/cli/schema/command';
import * as parquet from '../../../lib/parquet';

/** What `millrace schema` prints for a file, and the schema and the source that this code exports. */
export async function printed(path: string, flags = {}) {
  const { code, verdict } = await schemaOf(path, flags);
  const exported: Record<string, any> = {};
  const compiled = transformSync(code, { module: { type: 'commonjs' }, jsc: { target: 'es2022' } }).code;
  new Function('exports', 'require', compiled)(exported, (name: string) => (name === 'millrace' ? millrace : parquet));
  const named = (ending: string) => Object.entries(exported).find(([name]) => name.endsWith(ending))![1];
  return { code, verdict, schema: named('Row'), source: named('Source') };
}
