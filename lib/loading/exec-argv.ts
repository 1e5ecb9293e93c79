/** Flags that say what the driver's process is for, or that would have every worker claim one port or file. */
const DRIVER_ONLY = [
  /^(-e|-p|-pe|-i|--eval|--print|--interactive|--input-type|--run)$/,
  /^--(inspect|debug-port|test|experimental-test|watch)(-|$)/,
  /^--(prof|cpu-prof|heap-prof|logfile)(-|$)/,
];
const PRELOAD = /^(-r|--require|--import|--loader|--experimental-loader)$/;
const TSX = /^tsx(\/(esm|cjs|preflight))?$|[\\/]tsx[\\/]dist[\\/]/;

interface Flag {
  readonly name: string;
  readonly value: string;
  readonly words: readonly string[];
}

/** The Node flags for a worker, given the driver's. */
export function workerExecArgv(execArgv: readonly string[]): string[] {
  const flags = flagsOf(execArgv).filter(({ name }) => !DRIVER_ONLY.some((pattern) => pattern.test(name)));
  // `loadModule` starts as much of tsx as the pipeline needs, but too late for a preloaded TypeScript file.
  const preloadsNeedTsx = flags.some(
    (flag) => PRELOAD.test(flag.name) && !isTsx(flag) && /^\.|\.[cm]?tsx?$/.test(flag.value),
  );
  return flags.filter((flag) => preloadsNeedTsx || !isTsx(flag)).flatMap((flag) => flag.words);
}

/** Whether this process was started with tsx's loader for ES modules. */
export function startedWithTsx(): boolean {
  const words = [...process.execArgv, ...(process.env.NODE_OPTIONS ?? '').split(/\s+/)];
  return flagsOf(words).some((flag) => isTsx(flag) && !/cjs|preflight/.test(flag.value.split('tsx').at(-1) ?? ''));
}

function isTsx({ name, value }: Flag): boolean {
  return PRELOAD.test(name) && TSX.test(value);
}

function flagsOf(words: readonly string[]): Flag[] {
  const groups: string[][] = [];
  for (const word of words) {
    if (word.startsWith('-')) groups.push([word]);
    else groups.at(-1)?.push(word);
  }
  return groups.map((group) => {
    const [name, ...attached] = group[0].split('=');
    return { name: name.replaceAll('_', '-'), value: group[1] ?? attached.join('='), words: group };
  });
}
