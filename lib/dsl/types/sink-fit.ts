// Makes the compiler's error for an element that does not fit its sink two lines that name the field and the cause.
import type { SINK, Sink } from '../../plan/sink';
import type { FieldsOf, NeedsFittingSink, Stored } from './elements';

/** `Accepted` does the checking. The rest is what the compiler prints. */
export type SinkError<Cause, Accepted> = Accepted | Misfit<Cause, Accepted>;

/** It is `never`, and lets the compiler infer the type of the argument. */
export type Inferring<Given> = [Given] extends [never] ? Given : never;

/** No value has this type. Of two that look like the argument, the compiler explains the newer, and this takes one line. */
interface Misfit<Cause, Older> {
  readonly [SINK]: unknown;
  readonly fits: [Cause, Older, never];
}

export type WhyMisfit<E, Given> =
  Given extends Sink<infer Row, infer Column>
    ? OrElse<ExtraField<Exclude<FieldsOf<E>, Column>>, OrElse<WrongField<Stored<E>, Row>, NeedsFittingSink>>
    : NeedsFittingSink;

type OrElse<Cause, Otherwise> = [Cause] extends [never] ? Otherwise : Cause;

type ExtraField<Name> = `Field ${Name & (string | number)} has no column in the sink: add one, or leave it out`;

type WrongField<E, Row> = Row extends readonly unknown[]
  ? never
  : Row extends object
    ? E extends object
      ? { [Name in keyof Row & string]: FieldFault<E, Row, Name> }[keyof Row & string]
      : never
    : never;

type FieldFault<E, Row, Name extends keyof Row & string> = Name extends keyof E
  ? [E[Name]] extends [Row[Name]]
    ? never
    : [NonNullable<E[Name]>] extends [Row[Name]]
      ? `Field ${Name} may be ${undefined extends Exclude<E[Name], Row[Name]> ? 'undefined' : 'null'}, which its column does not allow`
      : `Field ${Name} is ${NameOf<Exclude<NonNullable<E[Name]>, Row[Name]>>}, but its column takes ${NameOf<NonNullable<Row[Name]>>}`
  : object extends Pick<Row, Name>
    ? never
    : `Field ${Name} is missing, and the sink needs it`;

type NameOf<T> = T extends string
  ? string extends T
    ? 'a string'
    : `'${T}'`
  : T extends number
    ? 'a number'
    : T extends bigint
      ? 'a bigint'
      : T extends boolean
        ? 'a boolean'
        : T extends Date
          ? 'a Date'
          : T extends readonly (infer Item)[]
            ? `a list with ${NameOf<Item>}`
            : 'another type';
