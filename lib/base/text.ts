const MARKED_ENCODINGS = ['utf-8', 'utf-16le', 'utf-16be'];
const UTF_8 = new TextDecoder('utf-8', { fatal: true });

/** The encoding that a byte-order mark at the start of `bytes` stands for. */
export function markedEncoding(bytes: Uint8Array): string | undefined {
  if (!(bytes[0] >= 0xef)) return undefined;
  const start = bytes.subarray(0, 3);
  return MARKED_ENCODINGS.find((name) => new TextDecoder(name, { ignoreBOM: true }).decode(start)[0] === '\ufeff');
}

/** A whole document as text: UTF-8, or what its byte-order mark says. Undefined if the bytes are not valid. */
export function decodeText(bytes: Uint8Array): string | undefined {
  const marked = markedEncoding(bytes);
  try {
    return (marked ? new TextDecoder(marked, { fatal: true }) : UTF_8).decode(bytes);
  } catch {
    return undefined;
  }
}
