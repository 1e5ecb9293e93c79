import { closeSync, openSync, writeFileSync } from 'node:fs';

const LINES_PER_WRITE = 8192;

export class LineWriter {
  readonly #file: number;
  #pending: string[] = [];

  constructor(path: string, header?: string) {
    this.#file = openSync(path, 'w');
    if (header !== undefined) this.write(header);
  }

  write(line: string): void {
    if (this.#pending.push(line) >= LINES_PER_WRITE) this.#flush();
  }

  close(): void {
    this.#flush();
    closeSync(this.#file);
  }

  #flush(): void {
    if (this.#pending.length > 0) writeFileSync(this.#file, this.#pending.join('\n') + '\n');
    this.#pending = [];
  }
}
