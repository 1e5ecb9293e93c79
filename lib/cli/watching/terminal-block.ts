const ERASE_BELOW = '\x1b[J';
const [NO_WRAP, WRAP] = ['\x1b[?7l', '\x1b[?7h'];

type Write = NodeJS.WriteStream['write'];

/**
 * Lines at the foot of a terminal that are drawn again and again. The cursor rests at their start, and whatever else
 * this process prints erases them first, so that it scrolls by above them.
 */
export class TerminalBlock {
  readonly #write: (text: string) => void;
  #isDrawn = false;
  #isMidLine = false;

  /** It draws on the first of the streams, which all lead to one terminal. */
  constructor(streams: readonly NodeJS.WriteStream[]) {
    this.#write = streams[0].write.bind(streams[0]);
    for (const stream of streams) {
      const write = stream.write.bind(stream) as (...parts: unknown[]) => boolean;
      stream.write = ((chunk: string | Uint8Array, ...rest: unknown[]): boolean => {
        this.erase();
        if (chunk?.length > 0) this.#isMidLine = chunk.at(-1) !== '\n' && chunk.at(-1) !== 0x0a;
        return write(chunk, ...rest);
      }) as Write;
    }
  }

  draw(lines: readonly string[]): void {
    if (lines.length === 0) return this.erase();
    if (this.#isMidLine) return;
    const back = lines.length > 1 ? `\x1b[${lines.length - 1}A` : '';
    this.#write(`\r${ERASE_BELOW}${NO_WRAP}${lines.join('\n')}${WRAP}${back}\r`);
    this.#isDrawn = true;
  }

  erase(): void {
    if (this.#isDrawn) this.#write(`\r${ERASE_BELOW}`);
    this.#isDrawn = false;
  }
}
