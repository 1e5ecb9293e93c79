import { expectTypeOf } from 'expect-type';
import { csv, field, jsonl, pipeline, type RowOf, schema, type Source, text } from 'millrace';
import * as v from 'valibot';
import { z } from 'zod';

declare function elementOf<T>(source: Source<T>): T;

const Size = schema({ width: field.double() });
const Row = schema({
  id: field.int64(),
  price: field.decimal().from('Price').nullable(),
  at: field.datetime(),
  tags: field.array(field.string().nullable()),
  size: field.row(Size),
  inner: field.row({ data: field.bytes() }).nullable(),
});
interface Expected {
  id: bigint;
  price: string | null;
  at: Date;
  tags: (string | null)[];
  size: { width: number };
  inner: { data: Uint8Array } | null;
}

expectTypeOf<RowOf<typeof Row>>().toEqualTypeOf<Expected>();
expectTypeOf(elementOf(csv('a', { schema: Row }))).toEqualTypeOf<Expected>();
expectTypeOf(elementOf(jsonl('a', { schema: Row }))).toEqualTypeOf<Expected>();
expectTypeOf(elementOf(csv('a'))).toEqualTypeOf<Record<string, string>>();
expectTypeOf(elementOf(csv('a', { nullValue: '' }))).toEqualTypeOf<Record<string, string | null>>();
expectTypeOf(elementOf(csv('a', { schema: z.object({ n: z.coerce.number() }) }))).toEqualTypeOf<{ n: number }>();
expectTypeOf(elementOf(jsonl('a', { schema: v.object({ n: v.number() }) }))).toEqualTypeOf<{ n: number }>();
expectTypeOf(elementOf(jsonl('a'))).toBeUnknown();
expectTypeOf(elementOf(jsonl<number>('a'))).toBeNumber();
expectTypeOf(elementOf(text('a'))).toBeString();

pipeline((p) => {
  const sizes = p.create([{ width: 1 }]);
  sizes.write(csv('a', { schema: Size }));
  sizes.write(jsonl('a', { schema: Size }));
  sizes.write(csv('a'));
  sizes.write(jsonl('a'));
  // @ts-expect-error text takes strings
  sizes.write(text('a'));
  // @ts-expect-error a field is missing
  p.create([{}]).write(csv('a', { schema: Size }));
  // @ts-expect-error a field has another type
  p.create([{ width: '1' }]).write(csv('a', { schema: Size }));
  // @ts-expect-error a field is extra
  p.create([{ width: 1, height: 2 }]).write(csv('a', { schema: Size }));
  // @ts-expect-error a field is extra
  p.create([{ width: 1, height: 2 }]).write(jsonl('a', { schema: Size }));
  // @ts-expect-error rows are objects
  p.create(['a']).write(csv('a'));
  // @ts-expect-error the schema has no such field
  p.read(csv('a', { schema: Size })).map((size) => size.height);
});
