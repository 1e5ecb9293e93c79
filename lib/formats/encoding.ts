import { type Chunks, withHeadOf } from '../base/chunks';
import { Fault } from '../base/fault';
import { markedEncoding } from '../base/text';
import { binaryTypeOf } from './file-types';
import { countLineBreaks } from './line-breaks';

export const ENCODING_HINT =
  "If the file was saved in another encoding, set the encoding option to that one, such as 'windows-1252' or " +
  "'utf-16le'. If it is compressed, with anything but gzip or zstd, unpack it first.";

/** How much of a file `encodingOf` looks at. */
export const HEAD_BYTES = 4096;

/** The options of one source. */
interface Decoding {
  readonly encoding: string | undefined;
}

const warned = new WeakSet<Decoding>();

/** The standard name of an encoding, if it is one that Node can decode. */
export function encodingNamed(label: string): string | undefined {
  try {
    return new TextDecoder(label === 'utf16le' ? 'utf-16le' : label).encoding;
  } catch {
    return undefined;
  }
}

/**
 * The encoding of a file that starts with `head`: that of its byte-order mark, or else the option's. UTF-8 is parsed
 * as bytes and meets no decoder, so `skip` says how many bytes its mark takes.
 */
export async function encodingOf(
  head: Buffer,
  options: Decoding,
  file: string,
): Promise<{ encoding: string; skip: number }> {
  const marked = markedEncoding(head);
  // No WHATWG decoder reads UTF-32, and that of UTF-16 would misread it.
  const isUtf32 = ['fffe0000', '0000feff'].includes(head.toString('hex', 0, 4));
  const type = isUtf32 ? 'UTF-32' : marked ? undefined : await binaryTypeOf(head, options.encoding, file);
  if (type !== undefined) {
    const hint = 'Unpack it or save it as UTF-8 text, which may be compressed with gzip or zstd.';
    throw new Fault(`${file} is ${type}.`, { hint, position: { file, line: 1 } });
  }
  if (!marked && options.encoding === undefined && head.includes(0) && !warned.has(options)) {
    warned.add(options);
    const advice =
      "Set the encoding option to 'utf-16le' or 'utf-16be' if it is UTF-16, or to 'utf-8' if they are data.";
    process.emitWarning(`${file} has NUL bytes, and is read as UTF-8. ${advice}`, 'MillraceWarning');
  }
  return { encoding: marked ?? options.encoding ?? 'utf-8', skip: marked === 'utf-8' ? 3 : 0 };
}

/** The bytes that `open` gives, as UTF-8 with no byte-order mark. Parsers check what was UTF-8 already. */
export async function* toUtf8(open: () => Chunks, options: Decoding, file: string): AsyncGenerator<Buffer> {
  let decoder: InstanceType<typeof TextDecoder> | undefined;
  let offset = 0;
  for await (const chunk of withHeadOf(open(), HEAD_BYTES)) {
    let skip = 0;
    if (offset === 0) {
      const found = await encodingOf(chunk.subarray(0, HEAD_BYTES), options, file);
      if (found.encoding === 'utf-8') skip = found.skip;
      else decoder = new TextDecoder(found.encoding, { fatal: true });
    }
    yield decoder ? await transcode(chunk) : chunk.subarray(skip);
    offset += chunk.length;
  }
  if (decoder) yield await transcode(undefined);

  async function transcode(chunk: Buffer | undefined): Promise<Buffer> {
    const { encoding } = decoder!;
    try {
      return Buffer.from(decoder!.decode(chunk, { stream: chunk !== undefined }));
    } catch {
      const position = { file, line: await lineOfFailure(open(), encoding, offset) };
      throw new Fault(`The text is not valid ${encoding}.`, { hint: ENCODING_HINT, position });
    }
  }
}

/** A decoder does not say where it fails, so this feeds it single bytes after the `valid` ones. */
async function lineOfFailure(chunks: Chunks, encoding: string, valid: number): Promise<number> {
  const decoder = new TextDecoder(encoding, { fatal: true });
  let [line, previous] = [1, 0];
  try {
    for await (const chunk of chunks) {
      for (let at = 0, end = Math.max(valid, 1); at < chunk.length; at = end++) {
        const text = Buffer.from(decoder.decode(chunk.subarray(at, end), { stream: true }));
        line += countLineBreaks(text, previous);
        previous = text.at(-1) ?? previous;
      }
      valid -= chunk.length;
    }
  } catch {
    // This is the failure that was looked for.
  }
  return line;
}
