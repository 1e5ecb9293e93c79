import {
  areAlike,
  codeOf,
  determinantsOf,
  isCompound,
  isNullish,
  isPrimitive,
  literal,
  NotInlined,
  onlyIf,
  present,
  type FieldBounds,
  type Range,
  type Scalar,
  type Value,
} from './value';

export const TRUE = literal(true);
export const FALSE = literal(false);

/** `judge` says whether it holds for every row in a range, or for none. */
export function condition(code: string, judge?: (fields: FieldBounds) => boolean | undefined): Scalar {
  const bounds: Scalar['bounds'] = (fields) => {
    const verdict = judge?.(fields);
    return verdict === undefined ? undefined : { min: Number(verdict), max: Number(verdict) };
  };
  return { kind: 'boolean', code: `(${code})`, bounds };
}

/** True if a condition holds for every row in a range, and false if it holds for none. */
export function verdictOf(test: Scalar, fields: FieldBounds): boolean | undefined {
  const range = test.bounds?.(fields);
  return range && range.min === range.max ? Boolean(range.min) : undefined;
}

export function not(test: Scalar): Scalar {
  if (test.constant) return literal(!test.constant.value);
  return condition(`!${test.code}`, (fields) => {
    const verdict = verdictOf(test, fields);
    return verdict === undefined ? undefined : !verdict;
  });
}

export function and(a: Scalar, b: Scalar): Scalar {
  return connect('&&', a, b);
}

export function or(a: Scalar, b: Scalar): Scalar {
  return connect('||', a, b);
}

function connect(operator: '&&' | '||', a: Scalar, b: Scalar): Scalar {
  const decisive = operator === '||';
  if (a.constant) return a.constant.value === decisive ? a : b;
  if (b.constant) return b.constant.value === decisive ? b : a;
  return condition(`${a.code} ${operator} ${b.code}`, (fields) => {
    const verdicts = [verdictOf(a, fields), verdictOf(b, fields)];
    if (verdicts.includes(decisive)) return decisive;
    return verdicts.includes(undefined) ? undefined : !decisive;
  });
}

export function isAbsent(value: Value): Scalar {
  if (isCompound(value) || (value.kind !== 'primitive' && value.kind !== 'unknown') || value.itemKind) {
    return value.absent?.test ?? FALSE;
  }
  return value.constant && !value.absent ? literal(isNullish(value)) : condition(`${codeOf(value)} == null`);
}

export function isTruthy(value: Value): Scalar {
  if (value.absent) return and(not(value.absent.test), isTruthy(present(value)));
  if (isCompound(value) || value.kind === 'date' || value.exact) return TRUE;
  if (value.constant) return literal(Boolean(value.constant.value));
  if (value.text) return condition(`${value.text.end} > ${value.text.start}`);
  return value.kind === 'boolean' ? value : condition(`!!${value.code}`);
}

/** `test ? yes : no` */
export function choose(test: Scalar, yes: Value, no: Value): Value {
  if (test.constant || yes === no) return test.constant?.value ? yes : no;
  if (isNullish(no) && !isNullish(yes)) return choose(not(test), no, yes);
  if (isNullish(yes) && !isNullish(no) && no.kind !== 'primitive') {
    const as = (yes as Scalar).code as 'null' | 'undefined';
    if ((no.absent?.as ?? as) === as) {
      const absent = { test: or(test, no.absent?.test ?? FALSE), as };
      return isCompound(no) ? { ...no, absent } : { ...no, absent, constant: undefined };
    }
  }
  const as = (yes.absent ?? no.absent)?.as;
  if (areAlike(yes, no) && (no.absent?.as ?? as) === as) {
    const absent = as && { test: choose(test, yes.absent?.test ?? FALSE, no.absent?.test ?? FALSE) as Scalar, as };
    return { ...chooseAlike(test, present(yes), present(no)), absent };
  }
  const exists = (value: Value): value is Scalar => isPrimitive(value) || value.kind === 'unknown';
  if (!exists(yes) || !exists(no)) throw new NotInlined('gives values of different shapes');
  const kind = isPrimitive(yes) && isPrimitive(no) ? 'primitive' : 'unknown';
  return { kind, code: `(${test.code} ? ${codeOf(yes)} : ${codeOf(no)})` };
}

function chooseAlike(test: Scalar, yes: Value, no: Value): Value {
  const choice = { test, yes, no };
  if (isCompound(yes) && isCompound(no)) {
    const { kind, names } = yes;
    if (JSON.stringify(names) !== JSON.stringify(no.names)) throw new NotInlined('gives values of different shapes');
    return { kind, names, items: yes.items.map((item, at) => choose(test, item, no.items[at])), choice };
  }
  const [a, b] = [yes as Scalar, no as Scalar];
  if (a.kind === 'boolean') {
    if (a.constant) return a.constant.value ? or(test, b) : and(not(test), b);
    if (b.constant) return b.constant.value ? or(not(test), a) : and(test, a);
  }
  const nanoseconds =
    (a.exact?.nanoseconds ?? b.exact?.nanoseconds) &&
    `(${test.code} ? ${a.exact!.nanoseconds ?? 0} : ${b.exact!.nanoseconds ?? 0})`;
  const [ofYes, ofNo] = [determinantsOf(a), determinantsOf(b)];
  return {
    kind: a.kind,
    code: `(${test.code} ? ${a.code} : ${b.code})`,
    exact: a.exact && { ...a.exact, nanoseconds },
    isInt32: a.isInt32 && b.isInt32,
    choice: a.kind === 'date' ? choice : undefined,
    determinants: ofYes &&
      ofNo && [{ code: `+${test.code}` }, ...onlyIf(test.code, ofYes), ...onlyIf(`!${test.code}`, ofNo)],
    bounds: (fields): Range | undefined => {
      const verdict = verdictOf(test, fields);
      return verdict === undefined ? undefined : (verdict ? a : b).bounds?.(fields);
    },
  };
}
