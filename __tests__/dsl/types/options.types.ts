import { expectTypeOf } from 'expect-type';
import { option, pipeline, type Source } from 'millrace';

const job = pipeline(
  {
    options: {
      input: option.string().describe('required'),
      since: option.number().default(1970),
      id: option.string().default(() => 'made'),
      note: option.string().optional(),
      token: option.secret().env('TOKEN'),
      join: option.choice(['a', 'b']).default('a'),
      sizes: option.list(option.number()).default([]),
      tags: option.list().optional().default(['x']),
      shape: option.json<{ depth: number }>().default({ depth: 1 }),
      dry: option.boolean().default(false),
    },
  },
  (_p, options) => {
    expectTypeOf(options).toEqualTypeOf<{
      readonly input: string;
      readonly since: number;
      readonly id: string;
      readonly note: string | undefined;
      readonly token: string;
      readonly join: 'a' | 'b';
      readonly sizes: number[];
      readonly tags: string[];
      readonly shape: { depth: number };
      readonly dry: boolean;
    }>();
    // @ts-expect-error: not declared
    options.output;
  },
);

job.run({ input: 'a' });
job.run({ input: 'a', since: undefined, join: 'b', sizes: [1] as const });
job.explain();
// @ts-expect-error: input is missing
job.run();
// @ts-expect-error: input is missing
job.run({ since: 1 });
// @ts-expect-error: misspelt
job.run({ input: 'a', sinse: 1 });
// @ts-expect-error: not a number
job.run({ input: 'a', since: '1970' });
// @ts-expect-error: not a choice
job.run({ input: 'a', join: 'c' });
// @ts-expect-error: not the declared shape
job.run({ input: 'a', shape: { depth: 'deep' } });
// @ts-expect-error: the default is no choice
option.choice(['a', 'b']).default('c');
// @ts-expect-error: the default is no number
option.number().default(() => '1');

pipeline({ options: { n: option.number().default(1) } }, () => {}).run();

const fed = pipeline({ options: { rows: option.feed<{ id: number }>() } }, (p, options) => {
  expectTypeOf(options.rows).toEqualTypeOf<Source<{ id: number }>>();
  return { ids: p.read(options.rows).map((row) => row.id) };
});
declare const arriving: AsyncIterable<{ id: number }>;

fed.run({ rows: [{ id: 1 }] });
fed.run({ rows: arriving }).then(({ outputs }) => expectTypeOf(outputs.ids).toEqualTypeOf<number[]>());
// @ts-expect-error: elements of another type
fed.run({ rows: ['1'] });
// @ts-expect-error: the feed is missing
fed.run({});
