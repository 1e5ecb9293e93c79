import { generate } from '../../base/generate';
import { typeTest } from '../../schema/conformity';
import type { Field, Fields } from '../../schema/field';
import { scalarParser } from '../../schema/scalar-text';
import { literalKey } from './shape-parser';

/** Gives undefined for JSON that it leaves to its plain twin, `jsonParser`, which reads it or says what is wrong. */
export type Converter = (json: unknown) => unknown;

/** Makes parsed JSON a value of the field, where it has the usual spelling. */
export function converter(field: Field, dateFormat: string | undefined): Converter | undefined {
  const { type, isNullable } = field;
  const scope: Record<string, unknown> = {};
  let body: string;
  if (type.kind === 'row') {
    Object.values(type.fields).forEach((member, index) => (scope[`convert${index}`] = converter(member, dateFormat)));
    body = rowTemplate(type.fields);
  } else if (type.kind === 'array') {
    scope.convert = converter(type.item, dateFormat);
    body = ARRAY_TEMPLATE;
  } else if (type.kind === 'string') {
    body = `return typeof json === 'string' ? json : undefined;`;
  } else {
    Object.assign(scope, { fits: typeTest(field), parse: scalarParser(field, { dateFormat }, 'The value') });
    body = scalarTemplate(type.kind);
  }
  const onNull = `if (json === null || json === undefined) return ${isNullable ? 'null' : 'undefined'};`;
  return generate<Converter>(`(json) => {\n${onNull}\n${body}\n}`, scope);
}

const ARRAY_TEMPLATE = `
  if (!Array.isArray(json)) return undefined;
  for (let index = 0; index < json.length; index++) {
    const item = convert(json[index]);
    if (item === undefined) return undefined;
    json[index] = item;
  }
  return json;`;

function rowTemplate(fields: Fields): string {
  const members = Object.entries(fields).map(([name, { column = name }], index) => {
    const key = JSON.stringify(column);
    const json = column in {} ? `Object.hasOwn(json, ${key}) ? json[${key}] : null` : `json[${key}]`;
    return `const v${index} = convert${index}(${json});\nif (v${index} === undefined) return undefined;`;
  });
  const properties = Object.keys(fields).map((name, index) => `${literalKey(name)}: v${index}`);
  return `
    if (typeof json !== 'object' || Array.isArray(json)) return undefined;
    ${members.join('\n')}
    return { ${properties.join(', ')} };`;
}

function scalarTemplate(kind: Field['type']['kind']): string {
  const isInteger = kind === 'byte' || kind === 'int16' || kind === 'int32';
  const value =
    kind === 'int64'
      ? 'Number.isSafeInteger(json) ? BigInt(json) : undefined'
      : `fits(json) ? json${isInteger ? ' | 0' : ''} : undefined`;
  return `
    if (typeof json !== 'string') return ${value};
    try { return parse(json); } catch { return undefined; }`;
}
