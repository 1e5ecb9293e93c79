/** What the build assembles from the `.wat` file of the same name. */
declare module '*.wasm' {
  export const bytes: Uint8Array;
}
