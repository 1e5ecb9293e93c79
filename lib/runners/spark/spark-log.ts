const SHOW = /^(--conf=)?spark\.millrace\.showLog=true$/;
const ROUTINE =
  /\b(INFO|DEBUG|TRACE)\b|^\s+(at |\.\.\. \d+ more)|^\s*$|NativeCodeLoader|incubator modules|log4j profile/;
const KEPT_LINES = 12;
const WARNINGS: readonly (readonly [RegExp, string])[] = [
  [
    /has not accepted any resources/,
    'Spark has no executor for this job yet. Check that the cluster has workers with the cores and memory asked for.',
  ],
  [/Failed to connect to master/, 'Spark cannot reach its master yet. Check --master.'],
];

/** What Spark prints. It stays out of sight, except for what explains a wait or an end. */
export class SparkLog {
  readonly #isShown: boolean;
  readonly #warn: (text: string) => void;
  readonly #warned = new Set<string>();
  #lines: string[] = [];
  #isHelp = false;

  constructor(submitWords: readonly string[], warn: (text: string) => void) {
    this.#isShown = submitWords.some((word) => SHOW.test(word));
    this.#warn = warn;
  }

  add(line: string): void {
    if (this.#isShown && line) process.stderr.write(`${line}\n`);
    // Pages of help follow a wrong argument, and would push out the line that names it.
    this.#isHelp ||= line.startsWith('Usage: spark-submit');
    if (this.#isHelp || ROUTINE.test(line)) return;
    this.#lines = [...this.#lines.slice(1 - KEPT_LINES), line.slice(0, 400)];
    const warning = WARNINGS.find(([pattern]) => pattern.test(line))?.[1];
    if (warning === undefined || this.#warned.has(warning)) return;
    this.#warned.add(warning);
    this.#warn(warning);
  }

  lastWords(): string {
    const isOldJava = this.#lines.some((line) => line.includes('UnsupportedClassVersionError'));
    const hint = isOldJava
      ? 'This Java is too old for Spark. Install Java 17 or 21, and set JAVA_HOME.'
      : "For all of Spark's log, add --conf spark.millrace.showLog=true.";
    return [...this.#lines, hint].join('\n');
  }
}
