import { NEEDS_DECODING } from './scanner';

/** The longest chunk that the program takes. */
export const MAX_INPUT_BYTES = 128 * 1024;

// Its memory: the input, zeros that pad it to a whole block, one result, and room for a cell in every byte.
export const BLOCK_BYTES = 64;
export const LENGTH_AT = MAX_INPUT_BYTES + BLOCK_BYTES;
export const CELLS_AT = LENGTH_AT + 64;
export const RECORDS_AT = CELLS_AT + MAX_INPUT_BYTES * 8;
export const MEMORY_BYTES = RECORDS_AT + MAX_INPUT_BYTES * 8;

/** Sets a bit of `$marks` for each of 16 bytes that is a delimiter, a quote, a line break or not ASCII. */
const markSixteen = (offset: number): string => `
  (local.set $bytes (v128.load offset=${offset} (local.get $block)))
  (local.set $marks (i64.or (local.get $marks) (i64.shl
    (i64.extend_i32_u (i8x16.bitmask (v128.or (local.get $bytes) (v128.or
      (v128.or (i8x16.eq (local.get $bytes) (local.get $delimiters)) (i8x16.eq (local.get $bytes) (local.get $quotes)))
      (v128.or (i8x16.eq (local.get $bytes) (local.get $lfs)) (i8x16.eq (local.get $bytes) (local.get $crs)))))))
    (i64.const ${offset}))))`;

const GIVE_UP = '(then (return (i32.const -1)))';

const END_CELL = `
  (i32.store offset=${CELLS_AT} (local.get $cell) (local.get $cellStart))
  (if (local.get $afterQuote)
    (then
      (if (i32.ne (local.get $afterQuote) (local.get $at)) ${GIVE_UP})
      (i32.store offset=${CELLS_AT + 4} (local.get $cell) (i32.sub (local.get $at) (i32.const 1)))
      (local.set $afterQuote (i32.const 0)))
    (else (i32.store offset=${CELLS_AT + 4} (local.get $cell) (local.get $at))))
  (local.set $cell (i32.add (local.get $cell) (i32.const 8)))
  (local.set $cellStart (i32.add (local.get $at) (i32.const 1)))`;

const END_RECORD = `
  (i32.store offset=${RECORDS_AT} (local.get $record) (local.get $recordStart))
  (i32.store offset=${RECORDS_AT + 4} (local.get $record) (local.get $at))
  (i32.store offset=${RECORDS_AT + 8} (local.get $record) (i32.shr_u (local.get $cell) (i32.const 2)))
  (i32.store offset=${RECORDS_AT + 12} (local.get $record) (local.get $flags))
  (local.set $record (i32.add (local.get $record) (i32.const 16)))
  (local.set $flags (i32.const 0))`;

const ON_QUOTE = `
  (if (local.get $afterQuote)
    (then ;; The second of a doubled quote.
      (if (i32.ne (local.get $afterQuote) (local.get $at)) ${GIVE_UP})
      (local.set $flags (i32.const ${NEEDS_DECODING}))
      (local.set $isQuoted (i32.const 1))
      (br $nextMark)))
  (if (i32.eq (local.get $at) (local.get $cellStart))
    (then
      (local.set $cellStart (i32.add (local.get $at) (i32.const 1)))
      (local.set $isQuoted (i32.const 1))
      (br $nextMark)))
  ;; Data, unless it opens a cell that starts with spaces.
  (if (i32.eq (i32.load8_u (local.get $cellStart)) (i32.const 32)) ${GIVE_UP})`;

/**
 * The twin of `scan`, in the WebAssembly text format. It marks the special bytes of each 64, and visits only those.
 * It returns the number of records, or -1 to leave a chunk with text around its quotes to `scan`.
 */
export const PROGRAM = `
(func (param $length i32) (param $delimiter i32) (param $quote i32) (result i32)
  (local $block i32) (local $at i32) (local $byte i32) (local $marks i64)
  (local $cell i32) (local $cellStart i32) (local $record i32) (local $recordStart i32) (local $flags i32)
  (local $isQuoted i32) (local $afterQuote i32) ;; The offset after the cell's closing quote, or 0.
  (local $bytes v128) (local $delimiters v128) (local $quotes v128) (local $lfs v128) (local $crs v128)

  (local.set $delimiters (i8x16.splat (local.get $delimiter)))
  (local.set $quotes (i8x16.splat (local.get $quote)))
  (local.set $lfs (i8x16.splat (i32.const 10)))
  (local.set $crs (i8x16.splat (i32.const 13)))

  (loop $nextBlock
    ${[0, 16, 32, 48].map(markSixteen).join('')}
    (block $blockDone
      (loop $nextMark
        (br_if $blockDone (i64.eqz (local.get $marks)))
        (local.set $at (i32.add (local.get $block) (i32.wrap_i64 (i64.ctz (local.get $marks)))))
        (local.set $marks (i64.and (local.get $marks) (i64.sub (local.get $marks) (i64.const 1))))
        (local.set $byte (i32.load8_u (local.get $at)))

        (if (i32.eqz (local.get $isQuoted))
          (then (if (i32.eq (local.get $byte) (local.get $delimiter)) (then ${END_CELL} (br $nextMark)))))
        (if (i32.gt_u (local.get $byte) (i32.const 127))
          (then (local.set $flags (i32.const ${NEEDS_DECODING})) (br $nextMark)))
        (if (local.get $isQuoted)
          (then
            (br_if $nextMark (i32.ne (local.get $byte) (local.get $quote)))
            (local.set $isQuoted (i32.const 0))
            (local.set $afterQuote (i32.add (local.get $at) (i32.const 1)))
            (br $nextMark)))
        (if (i32.eq (local.get $byte) (local.get $quote)) (then ${ON_QUOTE} (br $nextMark)))

        ;; A line break. An empty line is no record, which also takes care of the LF in CRLF.
        (if (i32.ne (local.get $at) (local.get $recordStart)) (then ${END_CELL} ${END_RECORD}))
        (local.set $recordStart (i32.add (local.get $at) (i32.const 1)))
        (local.set $cellStart (local.get $recordStart))
        (br $nextMark)))
    (local.set $block (i32.add (local.get $block) (i32.const ${BLOCK_BYTES})))
    (br_if $nextBlock (i32.lt_u (local.get $block) (local.get $length))))

  (i32.store (i32.const ${LENGTH_AT}) (local.get $recordStart))
  (i32.shr_u (local.get $record) (i32.const 4)))`;
