import { Fault } from '../base/fault';
import { type Chunks, withHeadOf } from '../base/chunks';
import { countLineBreaks } from './line-breaks';

export const ENCODING_HINT = "Set the encoding option to the file's own, such as 'windows-1252'.";
export const SIGNATURE_BYTES = 8;

const OTHER_FORMATS: readonly (readonly [signature: string, name: string])[] = [
  ['504b0304', 'a zip archive or an Excel workbook'],
  ['d0cf11e0', 'an Excel workbook'],
  ['28b52ffd', 'compressed with zstd'],
  ['fd377a58', 'compressed with xz'],
  ['5041523115', 'a Parquet file'],
  ['fffe0000', 'UTF-32'],
  ['0000feff', 'UTF-32'],
];

/** The standard name of an encoding, if it is one that Node can decode. */
export function encodingNamed(label: string): string | undefined {
  try {
    return new TextDecoder(label === 'utf16le' ? 'utf-16le' : label).encoding;
  } catch {
    return undefined;
  }
}

/** The encoding of text that starts with `head`. A byte-order mark overrules the encoding that was `given`. */
export function detectEncoding(head: Buffer, given: string | undefined, file: string): string {
  const signature = head.toString('hex', 0, SIGNATURE_BYTES);
  const position = { file, line: 1 };
  const other = OTHER_FORMATS.find(([start]) => signature.startsWith(start));
  if (other) throw new Fault(`${file} is ${other[1]}.`, { hint: 'Save or unpack it as UTF-8 text.', position });
  if (signature.startsWith('fffe')) return 'utf-16le';
  if (signature.startsWith('feff')) return 'utf-16be';
  if (hasUtf8Mark(head)) return 'utf-8';
  if (given === undefined && /^(?:(?:(?!00)..00){4}|(?:00(?!00)..){4})$/.test(signature)) {
    const hint = `Set the encoding option to '${head[0] === 0 ? 'utf-16be' : 'utf-16le'}', or to 'utf-8' if it is not.`;
    throw new Fault(`${file} looks like UTF-16 with no byte-order mark.`, { hint, position });
  }
  return given ?? 'utf-8';
}

export function hasUtf8Mark(head: Buffer): boolean {
  return head[0] === 0xef && head[1] === 0xbb && head[2] === 0xbf;
}

/** Text as UTF-8 with no byte-order mark. Text that is UTF-8 already passes unchecked. */
export async function* toUtf8(chunks: Chunks, given: string | undefined, file: string): AsyncGenerator<Buffer> {
  let transcode: ((chunk?: Buffer) => Buffer) | undefined;
  let isFirst = true;
  for await (let chunk of withHeadOf(chunks, SIGNATURE_BYTES)) {
    if (isFirst) {
      const encoding = detectEncoding(chunk, given, file);
      if (encoding !== 'utf-8') transcode = transcoder(encoding, file);
      else if (hasUtf8Mark(chunk)) chunk = chunk.subarray(3);
      isFirst = false;
    }
    yield transcode ? transcode(chunk) : chunk;
  }
  if (transcode) yield transcode();
}

/** Call the result with each chunk, and then with none. */
function transcoder(encoding: string, file: string): (chunk?: Buffer) => Buffer {
  const decoder = new TextDecoder(encoding, { fatal: true });
  let line = 1;
  let previous: number | undefined;
  return (chunk) => {
    try {
      const bytes = Buffer.from(decoder.decode(chunk, { stream: chunk !== undefined }));
      line += countLineBreaks(bytes, previous);
      previous = bytes.at(-1) ?? previous;
      return bytes;
    } catch {
      const [good] = new TextDecoder(encoding).decode(chunk).split('\ufffd', 1);
      const position = { file, line: line + countLineBreaks(Buffer.from(good), previous) };
      throw new Fault(`The text is not valid ${encoding}.`, { hint: ENCODING_HINT, position });
    }
  };
}
