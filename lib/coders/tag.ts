/** The first byte of every encoded value. Zero is never a tag. Changing one needs a new file format version. */
export const enum Tag {
  Undefined = 1,
  Null,
  False,
  True,
  Int32,
  Double,
  Int64,
  /** Hexadecimal digits, as a string. */
  BigInt,
  Latin1,
  Utf16,
  Date,
  Array,
  /** A count, then a name and a value for each property. */
  Object,
  /** An id in the block's shape table, then the values alone. */
  Row,
  Map,
  Set,
  Binary,
  Exotic,
  /** The position of a class's coder, then what it returned. */
  Instance,
  /** An array whose items are each encoded as a whole value. */
  Group,
  /** Precedes a whole value that has references in it. */
  Linked,
  /** The number of an object that came earlier in the same value. */
  Reference,
  /** Its scale, then its units as a value. */
  Decimal,
  /** Milliseconds since 1970. All but a date go on with the nanoseconds past them. The order is that of `ExactKind`. */
  PlainDate,
  PlainTime,
  PlainDateTime,
  Instant,
  /** Each of these three starts a range: the distance from it is the integer, or the length. */
  SmallInt = 32,
  ShortArray = 96,
  ShortString = 128,
}

export const enum Limit {
  SmallInt = 64,
  ShortArray = 32,
  ShortString = 128,
  /** A length from here on takes this byte and four more. */
  ShortLength = 255,
  Depth = 1000,
  /** Every buffer has this many spare bytes at its end, so that its data can be read a word at a time. */
  Slack = 16,
}
