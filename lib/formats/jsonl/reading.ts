import { isUtf8 } from 'node:buffer';
import { type Chunks, withoutFirstBytes } from '../../base/chunks';
import { Fault } from '../../base/fault';
import type { SourceOutput } from '../../plan/source';
import type { Wait } from '../../plan/wait';
import { Field, type Fields, isSchema } from '../../schema/field';
import { jsonParser } from '../../schema/from-json';
import { exactNumber, parseJson, parseJsonExactly } from '../../schema/json-parse';
import { absentFields, withoutFields } from '../../schema/names';
import { isIntegerKey } from '../../schema/plain-object';
import type { Schema } from '../../schema/schema';
import type { Validator } from '../../schema/validator';
import { type BatchFormat, BatchParser, ScannerPool } from '../batches/parser';
import type { ChunkParser, Inspection, ReadFormat } from '../format';
import { CR, lengthOfLines, LF, nextLineStart } from '../line-breaks';
import { type LineChunk, type LineHandler, LineParser, linesReadBy, rejectEncoding } from '../line-format';
import type { FileSettings } from '../options';
import { emitValidated } from '../validated';
import { jsonlScanner } from './batch-scanner';
import { ShapeReader } from './shape-reader';

export interface JsonlSettings extends FileSettings {
  readonly schema: Schema | Validator | undefined;
  readonly dateFormat: string | undefined;
  readonly nonFinite: boolean;
  readonly bigIntegers: 'bigint' | 'number' | undefined;
}

const PLACE = 'The line';
const MAX_FIRST_CHUNKS = 16;

/** The fields that a file's path fills, if any. */
type JsonlLayout = readonly string[] | null;

export function jsonlReading(settings: JsonlSettings): ReadFormat<unknown, JsonlLayout> {
  const { schema } = settings;
  const format = isSchema(schema) ? typedReading(schema.fields, settings) : untypedReading(schema, settings);
  const mayBeMoved = !isSchema(schema) || Object.keys(schema.fields).some(isIntegerKey);
  return { ...format, folderTypes: 'inferred', columns: (_, text) => (mayBeMoved ? keysOfFirstLine(text()) : []) };
}

async function keysOfFirstLine(text: Chunks): Promise<string[]> {
  try {
    const chunks: Buffer[] = [];
    for await (const chunk of text) {
      chunks.push(chunk);
      if (chunk.includes(LF) || chunk.includes(CR) || chunks.length === MAX_FIRST_CHUNKS) break;
    }
    const [line = ''] = /\{[^\r\n]*/.exec(Buffer.concat(chunks).toString()) ?? [];
    // With a NUL before it, a key keeps its place.
    const row = parseJson(line.replace(/"(?=\d+"\s*:)/g, '"\\u0000'), PLACE, true) as object;
    return Object.keys(row).map((key) => key.replace(/^\0/, ''));
  } catch {
    // The reader will say what is wrong, with its place.
    return [];
  }
}

function typedReading(all: Fields, settings: JsonlSettings): ReadFormat<unknown, JsonlLayout> {
  const { maxRecordBytes, skipLines } = settings;
  const pool = new ScannerPool();

  function parser(absent: JsonlLayout, output: SourceOutput<unknown>): ChunkParser {
    const fields = withoutFields(all, absent ?? []);
    const parse = jsonParser(new Field({ kind: 'row', fields }), settings, PLACE, 'Field ');
    const handle = lineHandler(parse, output, (row) => output.emit(row));
    async function read(chunk: Buffer, start: number): Promise<number> {
      let end = start;
      while (chunk[end] !== LF && chunk[end] !== CR) end++;
      if (end - start > maxRecordBytes) return start;
      const line = chunk.subarray(start, end);
      await (isUtf8(line) ? handle(line.toString()) : rejectEncoding(output, line));
      return end + (chunk[end] === CR && chunk[end + 1] === LF ? 2 : 1);
    }
    const scanner: BatchFormat['scanner'] = (space) => jsonlScanner(fields, settings, space);
    return new BatchParser({ fields, maxRecordBytes, pool, key: JSON.stringify(absent), scanner }, { read }, output);
  }

  return {
    // The first line says whether the file has keys of its own for what its path could fill.
    async inspect(text, _file, fromPath = []): Promise<Inspection<JsonlLayout>> {
      const start = await lengthOfLines(text(), skipLines);
      if (fromPath.length === 0) return { start, layout: null };
      const keys = await keysOfFirstLine(withoutFirstBytes(text(), start));
      const absent = absentFields(all, keys).filter((name) => fromPath.includes(name));
      return { start, layout: absent.length > 0 ? absent : null, absent };
    },
    nextStart: nextLineStart,
    parser,
    fields: all,
    givesBatches: true,
  };
}

function untypedReading(validator: Validator | undefined, settings: JsonlSettings): ReadFormat<unknown, null> {
  const { bigIntegers, nonFinite, maxRecordBytes } = settings;
  const parse = bigIntegers === 'number' ? parseJson : parseJsonExactly;
  // Kept from split to split, so that shapes are learnt and optimised once.
  let learnt: ShapeReader | undefined;
  return linesReadBy(settings, (output) => {
    const shapes = (learnt ??= new ShapeReader(bigIntegers === 'number' ? Number : readHuge));
    const { emit } = output;
    const handle = lineHandler(
      (line) => parse(line, PLACE, nonFinite),
      output,
      (value, line) => {
        shapes.missed(line);
        return validator ? emitValidated(validator, value, () => line, output) : emit(value);
      },
    );
    const validate = (value: unknown, chunk: LineChunk, start: number, end: number): Wait =>
      emitValidated(validator!, value, () => lineOf(chunk, start, end), output);
    const inChunk = (chunk: LineChunk, start: number, end: number): Wait => {
      const value = shapes.read(chunk, start, end);
      if (value === undefined) return handle(lineOf(chunk, start, end));
      return validator ? validate(value, chunk, start, end) : emit(value);
    };
    return new LineParser(Object.assign(handle, { inChunk }), output, maxRecordBytes);
  });
}

/** The general path: it skips, rejects or accepts any line. */
function lineHandler(
  parse: (line: string) => unknown,
  output: SourceOutput<unknown>,
  accept: (value: unknown, line: string) => Wait,
): LineHandler {
  return (line) => {
    if (line.charCodeAt(0) !== 123 && line.trim() === '') return void output.skip('blankLines');
    let value: unknown;
    try {
      value = parse(line);
    } catch (error) {
      return output.reject(line, explained(error as Fault, line));
    }
    return accept(value, line);
  };
}

function lineOf({ bytes, text, isAscii }: LineChunk, start: number, end: number): string {
  return isAscii ? text.slice(start, end) : bytes.toString('utf8', start, end);
}

function readHuge(literal: string): unknown {
  try {
    return exactNumber(literal, PLACE);
  } catch {
    return undefined;
  }
}

function explained(error: Fault, line: string): Fault {
  if (error.code !== 'invalid-json' || !/^\s*[\]}]|[[{,]\s*$/.test(line)) return error;
  return new Fault(error.message, {
    ...error,
    hint: "Each line must be one whole value. Convert an array with jq -c '.[]', or indented values with jq -c .",
  });
}
