/** Node's types lack WebAssembly, which TypeScript declares only along with the DOM. */
declare const WebAssembly: {
  readonly Module: new (bytes: Uint8Array) => object;
  readonly Memory: new (size: { initial: number }) => WasmMemory;
  readonly Instance: new (module: object, imports: object) => { readonly exports: unknown };
};

export interface WasmMemory {
  readonly buffer: ArrayBuffer;
  /** Adds pages of 64 KiB, and detaches every view of the old buffer. */
  grow(pages: number): number;
}

const modules = new WeakMap<Uint8Array, object>();

/**
 * The exports of a new instance of `NAME.wat`, given `import { bytes } from './NAME.wasm'`. A process compiles each
 * program once. Throws where there is no WebAssembly, as under `--jitless`, or where address space is short.
 */
export function instantiate<Exports>(bytes: Uint8Array, imports: object = {}): Exports {
  if (!modules.has(bytes)) modules.set(bytes, new WebAssembly.Module(bytes));
  return new WebAssembly.Instance(modules.get(bytes)!, imports).exports as Exports;
}

/** A memory that several programs can import. It throws where `instantiate` would. */
export function newMemory(pages: number): WasmMemory {
  return new WebAssembly.Memory({ initial: pages });
}
