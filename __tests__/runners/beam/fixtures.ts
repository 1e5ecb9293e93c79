import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fixedWindows, isWorker, jsonl, option, pipeline, tailFile, text, watchFiles } from 'millrace';

export const words = pipeline({ module: __filename, options: { input: option.string() } }, (p, { input }) => ({
  counts: p
    .read(text(input))
    .flatMap((line) => line.split(' '))
    .countByValue(),
}));

export const printing = pipeline({ module: __filename }, (p) => p.create(['one', 'two']).write(text('-')));

export const dying = pipeline({ module: __filename }, (p) => ({
  none: p
    .create([1])
    .tap(() => void (isWorker && process.exit(3)))
    .named('exit'),
}));

export const tornDown = pipeline({ module: __filename, options: { folder: option.string() } }, (p, { folder }) =>
  p
    .create(['a'])
    .parDo({
      processElement: (line: string, { emit }: any) => emit(line),
      async teardown() {
        await sleep(50);
        writeFileSync(join(folder, 'torn-down'), '');
        throw new Error('could not flush');
      },
    })
    .write(text(join(folder, 'out.txt'))),
);

/** Each line is a second, and counts for one of fifty keys. */
export const hourly = pipeline({ module: __filename, options: { folder: option.string() } }, (p, { folder }) =>
  p
    .read(tailFile(join(folder, 'in.txt'), text))
    .withTimestamps((line) => Number(line) * 1000)
    .window(fixedWindows('1h'))
    .keyBy((line) => Number(line) % 50)
    .countByKey()
    .write(jsonl(join(folder, 'out.jsonl'))),
);

/** Two sources unpack the same files. */
export const unpacking = pipeline({ module: __filename, options: { folder: option.string() } }, (p, { folder }) => {
  const count = (name: string) =>
    p
      .read(watchFiles(join(folder, '*.gz'), text, { settle: 0, endAfterIdle: '1s' }))
      .map((line, { metrics }) => metrics.counter(name).inc(Number(line)));
  ['first', 'second'].forEach(count);
});
