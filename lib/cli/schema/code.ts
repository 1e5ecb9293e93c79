import { basename } from 'node:path';
import { inspect } from 'node:util';
import { type Field, isNested } from '../../schema/field';
import { camelCase, fieldsOf, type Inference } from './inference';

/** A module that exports the schema, and a source that reads the file with it. */
export function codeOf(path: string, { format, guesses, options, notes }: Inference): string {
  // A pattern is named after its folder.
  const stem = camelCase(
    basename(path.replace(/\/[^/]*[*?].*/s, '')).replace(/(\.[a-z]\w*)?(\.gz|\.zst)?$/i, ''),
    'data',
  ).replace(/^_/, 'data');
  const name = `${stem[0].toUpperCase()}${stem.slice(1)}Row`;
  const members = Object.entries(fieldsOf(guesses)).values();
  const lines = guesses.flatMap(({ column, field, note }) => [
    ...(note ? [`  ${comment(`${column}: ${note}`)}`] : []),
    ...(field ? [memberCode(members.next().value as [string, Field], '  ')] : []),
  ]);
  const settings = Object.entries(options).flatMap(([key, value]) =>
    value === undefined ? [] : `${key}: ${literal(value)}`,
  );
  const imports =
    format === 'parquet'
      ? ["import { field, schema } from 'millrace';", "import { parquet } from 'millrace/parquet';"]
      : [`import { ${['field', 'schema', format].sort().join(', ')} } from 'millrace';`];
  const source = `${format}(${literal(path)}, { ${[`schema: ${name}`, ...settings].join(', ')} })`;
  const paragraphs = [
    imports,
    [`export const ${name} = schema({`, ...lines, '});'],
    [...notes.map(comment), `export const ${stem}Source = ${source};`],
  ];
  return `${paragraphs.map((paragraph) => paragraph.join('\n')).join('\n\n')}\n`;
}

function memberCode([name, field]: [string, Field], indent: string): string {
  return `${indent}${name}: ${fieldCode(field, indent)},`;
}

function fieldCode({ type, isNullable, column }: Field, indent: string): string {
  let argument = '';
  if (!isNested(type)) {
    const options = Object.entries(type).filter(([name, value]) => name !== 'kind' && value !== undefined);
    if (options.length > 0) argument = `{ ${options.map(([name, value]) => `${name}: ${literal(value)}`).join(', ')} }`;
  }
  if (type.kind === 'map') argument = `${fieldCode(type.key, indent)}, ${fieldCode(type.value, indent)}`;
  if (type.kind === 'array') argument = fieldCode(type.item, indent);
  if (type.kind === 'row') {
    const members = Object.entries(type.fields).map((member) => memberCode(member, `${indent}  `));
    argument = ['{', ...members, `${indent}}`].join('\n');
  }
  const from = column === undefined ? '' : `.from(${literal(column)})`;
  return `field.${type.kind}(${argument})${isNullable ? '.nullable()' : ''}${from}`;
}

function literal(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(literal).join(', ')}]`;
  return inspect(value, { breakLength: Infinity, maxStringLength: null });
}

/** A note may quote the file, whose text must not end the comment. */
function comment(text: string): string {
  return `// ${text.replace(/[\p{Cc}\u2028\u2029]/gu, ' ')}`;
}
