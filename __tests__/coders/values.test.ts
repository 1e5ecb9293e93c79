import { inspect } from 'node:util';
import { runInNewContext } from 'node:vm';
import fc from 'fast-check';
import { copyValue } from '../../lib/coders/copy';
import { anyValue, codec, coders, faultOf, groupOf, Money } from './fixtures';

const show = (value) => inspect(value, { depth: null, maxArrayLength: null, maxStringLength: null });

describe.each([
  ['encoding', codec()],
  ['copying', (value) => copyValue(value, coders)],
])('%s', (_, carry: (value) => ReturnType<typeof JSON.parse>) => {
  test('any value comes back equal, and in the same order', () => {
    const property = fc.property(anyValue, (value) => {
      const back = carry(value);
      expect(back).toStrictEqual(value);
      expect(show(back)).toBe(show(value));
    });
    fc.assert(property, { seed: 1, numRuns: 1000 });
  });

  test('strings of every length around the thresholds survive', () => {
    for (const letter of ['a', 'é', '語', '\udc00']) {
      for (let length = 0; length < 300; length++)
        expect(carry([letter.repeat(length)])[0]).toBe(letter.repeat(length));
    }
  });

  test.each([
    ['holes', Object.assign(new Array(5), { 1: 'a', 3: undefined })],
    ['an array with a named property', Object.assign([1, 2], { total: 3 })],
    ['as many named properties as holes', Object.assign(new Array(1), { total: 3 })],
    ['a huge sparse array', Object.assign([], { 4_000_000_000: 1 })],
    ['a null prototype', Object.assign(Object.create(null), { a: [1] })],
    ['an own __proto__', JSON.parse('{"__proto__":{"a":1}}')],
    ['a property named constructor', { constructor: 'x' }],
    ['a RegExp', /a\/b/giu],
    ['a match', /(?<first>a)(x)?/.exec('ba')],
    ['boxed primitives', [Object(1), Object('s'), Object(false), Object(1n)]],
    ['an invalid date', new Date(NaN)],
    ['binary data', [Uint8Array.of(1, 2).buffer, new DataView(Uint8Array.of(1, 2).buffer), BigInt64Array.of(-1n)]],
    ['part of a typed array', Int16Array.of(1, 2, 3, 4).subarray(1, 3)],
    ['two thousand properties', Object.fromEntries(Array.from({ length: 2000 }, (_, i) => [`k${i}`, i]))],
  ])('%s is kept', (_, value) => {
    const back = carry(value);
    expect(back).not.toBe(value);
    expect(show(back)).toBe(show(value));
    expect(Object.getPrototypeOf(back)).toBe(Object.getPrototypeOf(value));
  });

  test('errors keep their type, stack, cause and properties', () => {
    const error = Object.assign(new RangeError('bad', { cause: new AggregateError([1], 'all') }), { code: 'E1' });
    const back = carry(error);
    expect(back).toBeInstanceOf(RangeError);
    expect([back.message, back.stack, Object.entries(back)]).toEqual(['bad', error.stack, [['code', 'E1']]]);
    expect([back.cause.name, back.cause.errors]).toEqual(['AggregateError', [1]]);
  });

  test('cycles and shared parts keep their identity', () => {
    const money = new Money([1]);
    const many = Array.from({ length: 100 }, (_, id) => ({ id }));
    const root = { money, many, map: new Map(), again: [money, many[99], many[0]], self: {} };
    root.self = root;
    root.map.set(root, root.map);
    const back = carry(root);
    expect(back.self).toBe(back);
    expect(back.map.get(back)).toBe(back.map);
    [back.money, back.many[99], back.many[0]].forEach((part, i) => expect(back.again[i]).toBe(part));
    expect(back.many).toEqual(many);
    expect(back.many[0]).not.toBe(many[0]);
  });

  test('values from another realm come back as values of this one', () => {
    const source = '({ list: [{ a: 1 }], map: new Map([[1, new Date(5)]]), bytes: Int8Array.of(1), re: /a/ })';
    const expected = { list: [{ a: 1 }], map: new Map([[1, new Date(5)]]), bytes: Int8Array.of(1), re: /a/ };
    expect(carry(runInNewContext(source))).toStrictEqual(expected);
  });

  test('a row that differs slightly from the many before it is not taken for one of them', () => {
    class Point {
      x = 1;
      y = 2;
    }
    for (const odd of [{ x: 1 }, { y: 2, x: 1 }, { x: 1, y: 2, z: 3 }, { x: { y: 1 }, y: null }, new Point()]) {
      for (let i = 0; i < 300; i++) carry({ x: i, y: 'a' });
      if (odd instanceof Point) expect(faultOf(() => carry(odd)).message).toContain('Point');
      else expect(show(carry(odd))).toBe(show(odd));
    }
  });

  test('an instance without a coder is a fault that gives its class, its path and the fix', () => {
    class Price {}
    const fault = faultOf(() => carry({ items: [1, new Map([['a b', { 'unit price': new Price() }]])] }));
    expect(fault.message).toBe('value.items[1].get("a b")["unit price"] is an instance of Price, which has no coder.');
    expect(fault.hint).toContain('coder(Price, { encode, decode }) in pipeline({ coders })');
    expect(carry({ still: 'works' })).toEqual({ still: 'works' });
  });

  test.each([
    [{ run() {} }, 'value.run is a function'],
    [Symbol('s'), 'The value is a symbol'],
    [[new (class Euro extends Money {})(1)], 'value[0] is an instance of Euro'],
    [new (class Stack extends Array {})(), 'an instance of Stack'],
    [new (class Registry extends Map {})(), 'an instance of Registry'],
    [new (class HttpError extends Error {})(), 'an instance of HttpError'],
    [new Money(new URL('file:///a')), 'value<encoded Money>.amount is an instance of URL'],
    [new Error('a', { cause: new WeakMap() }), 'value.cause is an instance of WeakMap'],
    [Object.create({ inherited: 1 }), 'a class without a name'],
  ])('what would lose its behaviour is refused (%#)', (value, message) => {
    expect(faultOf(() => carry(value)).message).toContain(message);
  });

  test('a cycle through a coder is a fault', () => {
    const money = new Money([]);
    money.amount.push(money);
    expect(faultOf(() => carry(money)).message).toContain('Money contains itself');
  });

  test('nesting is limited to 1000 levels', () => {
    const nest = (depth) => Array.from({ length: depth }).reduce((next) => ({ next }), null);
    expect(JSON.stringify(carry(nest(1000)))).toBe(JSON.stringify(nest(1000)));
    expect(faultOf(() => carry(nest(1001))).message).toContain('more than 1000 levels');
  });
});

test('a group is encoded as an array, with references inside and around it', () => {
  const inner = { a: 1 };
  const outer = [2];
  const back = codec()([outer, groupOf([[inner, inner], 'x']), outer]);
  expect(back).toStrictEqual([[2], [[inner, inner], 'x'], [2]]);
  expect(back[0]).toBe(back[2]);
  expect(back[1][0][0]).toBe(back[1][0][1]);
});

test('a copy leaves groups as they are', () => {
  const group = groupOf([1]);
  expect(copyValue(['key', group], [])[1]).toBe(group);
});
