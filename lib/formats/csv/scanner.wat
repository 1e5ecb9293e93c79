;; Finds the records of CSV, and then the cells of one column at a time. It follows the rules of records.ts.
;; The input is at address 1024, with 64 zeros after it, and every position is relative to that.
(module
  (import "env" "memory" (memory 1))
  ;; With quoting off, the quote is 256.
  (import "env" "delimiter" (global $delimiter i32))
  (import "env" "quote" (global $quote i32))
  (import "env" "width" (global $width i32))
  ;; Addresses: the position of each delimiter and line break outside quotes; for each record, the address in that list
  ;; of the one before its first cell; where each record starts; and a 1 for each that is left to JavaScript.
  (import "env" "separators" (global $separators i32))
  (import "env" "firsts" (global $firsts i32))
  (import "env" "recordStarts" (global $recordStarts i32))
  (import "env" "unusual" (global $unusual i32))

  (global $isQuoted (mut i32) (i32.const 0))
  (global $closedAt (mut i32) (i32.const 0))
  (global $hasDoubled (mut i32) (i32.const 0))
  ;; The first closing quote that text follows.
  (global $malformedAt (mut i32) (i32.const 0))

  ;; Returns how many whole records it found, up to $capacity. Each 64 bytes become a bit mask for each special byte.
  (func (export "scan") (param $length i32) (param $capacity i32) (result i32)
    (local $block i32) (local $at i32) (local $next i32) (local $entry i32) (local $first i32) (local $last i32)
    (local $row i32) (local $start i32) (local $cells i32) (local $marks i64) (local $breaks i64) (local $rest i64)
    (local $a v128) (local $b v128) (local $c v128) (local $d v128)
    (local $delimiters v128) (local $quotes v128) (local $lfs v128) (local $crs v128)
    (local.set $delimiters (i8x16.splat (global.get $delimiter)))
    (local.set $quotes (i8x16.splat (global.get $quote)))
    (local.set $lfs (i8x16.splat (i32.const 10)))
    (local.set $crs (i8x16.splat (i32.const 13)))
    (global.set $isQuoted (i32.const 0))
    (global.set $hasDoubled (i32.const 0))
    (global.set $closedAt (i32.const -2))
    (global.set $malformedAt (local.get $length))
    (i32.store8 (i32.const 1023) (i32.const 10))
    (i32.store (local.tee $first (global.get $separators)) (i32.const -1))
    (local.set $next (i32.add (local.get $first) (i32.const 4)))

    (block $done
      (loop $nextBlock
        (local.set $a (v128.load offset=1024 (local.get $block)))
        (local.set $b (v128.load offset=1040 (local.get $block)))
        (local.set $c (v128.load offset=1056 (local.get $block)))
        (local.set $d (v128.load offset=1072 (local.get $block)))
        (i64.extend_i32_u (i32.or
          (i8x16.bitmask (v128.or (i8x16.eq (local.get $a) (local.get $lfs)) (i8x16.eq (local.get $a) (local.get $crs))))
          (i32.shl (i8x16.bitmask (v128.or (i8x16.eq (local.get $b) (local.get $lfs)) (i8x16.eq (local.get $b) (local.get $crs)))) (i32.const 16))))
        (i64.extend_i32_u (i32.or
          (i8x16.bitmask (v128.or (i8x16.eq (local.get $c) (local.get $lfs)) (i8x16.eq (local.get $c) (local.get $crs))))
          (i32.shl (i8x16.bitmask (v128.or (i8x16.eq (local.get $d) (local.get $lfs)) (i8x16.eq (local.get $d) (local.get $crs)))) (i32.const 16))))
        (local.set $breaks (i64.or (i64.shl (i64.const 32))))
        (i64.extend_i32_u (i32.or (i8x16.bitmask (i8x16.eq (local.get $a) (local.get $delimiters)))
          (i32.shl (i8x16.bitmask (i8x16.eq (local.get $b) (local.get $delimiters))) (i32.const 16))))
        (i64.extend_i32_u (i32.or (i8x16.bitmask (i8x16.eq (local.get $c) (local.get $delimiters)))
          (i32.shl (i8x16.bitmask (i8x16.eq (local.get $d) (local.get $delimiters))) (i32.const 16))))
        (local.set $marks (i64.or (i64.or (i64.shl (i64.const 32))) (local.get $breaks)))

        (if (i32.or (global.get $isQuoted) (i32.and (i32.ne (global.get $quote) (i32.const 256)) (v128.any_true (v128.or
            (v128.or (i8x16.eq (local.get $a) (local.get $quotes)) (i8x16.eq (local.get $b) (local.get $quotes)))
            (v128.or (i8x16.eq (local.get $c) (local.get $quotes)) (i8x16.eq (local.get $d) (local.get $quotes)))))))
          (then
            (local.set $marks (i64.and (local.get $marks) (call $outsideQuotes (local.get $block))))
            (local.set $breaks (i64.and (local.get $breaks) (local.get $marks)))))

        ;; Positions are stored four at a time, needed or not, which spares most of the branches that are hard to predict.
        (local.set $entry (local.get $next))
        (local.set $rest (local.get $marks))
        (loop $nextFour
          (i32.store (local.get $entry) (i32.add (local.get $block) (i32.wrap_i64 (i64.ctz (local.get $rest)))))
          (local.set $rest (i64.and (local.get $rest) (i64.sub (local.get $rest) (i64.const 1))))
          (i32.store offset=4 (local.get $entry) (i32.add (local.get $block) (i32.wrap_i64 (i64.ctz (local.get $rest)))))
          (local.set $rest (i64.and (local.get $rest) (i64.sub (local.get $rest) (i64.const 1))))
          (i32.store offset=8 (local.get $entry) (i32.add (local.get $block) (i32.wrap_i64 (i64.ctz (local.get $rest)))))
          (local.set $rest (i64.and (local.get $rest) (i64.sub (local.get $rest) (i64.const 1))))
          (i32.store offset=12 (local.get $entry) (i32.add (local.get $block) (i32.wrap_i64 (i64.ctz (local.get $rest)))))
          (local.set $rest (i64.and (local.get $rest) (i64.sub (local.get $rest) (i64.const 1))))
          (local.set $entry (i32.add (local.get $entry) (i32.const 16)))
          (br_if $nextFour (i64.ne (local.get $rest) (i64.const 0))))

        (block $blockDone
          (loop $nextBreak
            (br_if $blockDone (i64.eqz (local.get $breaks)))
            (local.set $at (i32.add (local.get $block) (i32.wrap_i64 (i64.ctz (local.get $breaks)))))
            (local.set $rest (i64.sub (local.get $breaks) (i64.const 1)))
            (local.set $last (i32.add (local.get $next) (i32.shl (i32.wrap_i64 (i64.popcnt
              (i64.and (local.get $marks) (i64.and (local.get $rest) (i64.xor (local.get $breaks) (i64.const -1)))))) (i32.const 2))))
            (local.set $breaks (i64.and (local.get $breaks) (local.get $rest)))
            ;; The LF of a CRLF lies before the start that its CR has set.
            (if (i32.ge_u (local.get $at) (local.get $start))
              (then
                (i32.store (i32.add (global.get $firsts) (i32.shl (local.get $row) (i32.const 2))) (local.get $first))
                ;; A record that is shorter than its number of cells is blank.
                (local.set $cells (i32.shr_u (i32.sub (local.get $last) (local.get $first)) (i32.const 2)))
                (i32.store8 (i32.add (global.get $unusual) (local.get $row)) (i32.or
                  (i32.ne (local.get $cells) (global.get $width))
                  (i32.lt_u (i32.sub (local.get $at) (local.get $start)) (local.get $cells))))
                (local.set $start (i32.add (i32.add (local.get $at) (i32.const 1))
                  (i32.eq (i32.load16_u offset=1024 (local.get $at)) (i32.const 0x0a0d))))
                (local.set $row (i32.add (local.get $row) (i32.const 1)))
                (i32.store (i32.add (global.get $recordStarts) (i32.shl (local.get $row) (i32.const 2))) (local.get $start))
                (if (i32.gt_u (local.get $at) (global.get $malformedAt))
                  (then
                    (i32.store8 (i32.add (global.get $unusual) (i32.sub (local.get $row) (i32.const 1))) (i32.const 1))
                    (br $done)))
                (br_if $done (i32.eq (local.get $row) (local.get $capacity)))))
            (local.set $first (local.get $last))
            (br $nextBreak)))

        (local.set $next (i32.add (local.get $next) (i32.shl (i32.wrap_i64 (i64.popcnt (local.get $marks))) (i32.const 2))))
        (br_if $nextBlock (i32.lt_u (local.tee $block (i32.add (local.get $block) (i32.const 64))) (local.get $length)))))
    (local.get $row))

  ;; A bit for each of the block's bytes that is not inside a quoted cell. It visits the quotes alone.
  (func $outsideQuotes (param $block i32) (result i64)
    (local $quotes v128) (local $marks i64) (local $outside i64) (local $at i32) (local $near i32) (local $byte i32) (local $isQuoted i32)
    (local.set $quotes (i8x16.splat (global.get $quote)))
    (i64.extend_i32_u (i32.or (i8x16.bitmask (i8x16.eq (v128.load offset=1024 (local.get $block)) (local.get $quotes)))
      (i32.shl (i8x16.bitmask (i8x16.eq (v128.load offset=1040 (local.get $block)) (local.get $quotes))) (i32.const 16))))
    (i64.extend_i32_u (i32.or (i8x16.bitmask (i8x16.eq (v128.load offset=1056 (local.get $block)) (local.get $quotes)))
      (i32.shl (i8x16.bitmask (i8x16.eq (v128.load offset=1072 (local.get $block)) (local.get $quotes))) (i32.const 16))))
    (local.set $marks (i64.or (i64.shl (i64.const 32))))
    (local.set $outside (i64.sub (i64.extend_i32_u (local.tee $isQuoted (global.get $isQuoted))) (i64.const 1)))
    (block $done
      (loop $nextQuote
        (br_if $done (i64.eqz (local.get $marks)))
        (local.set $near (local.tee $at (i32.add (local.get $block) (i32.wrap_i64 (i64.ctz (local.get $marks))))))
        (local.set $marks (i64.and (local.get $marks) (i64.sub (local.get $marks) (i64.const 1))))
        (block $turns
          (if (local.get $isQuoted)
            (then
              (global.set $closedAt (local.get $at))
              (br_if $turns (i32.eq (i32.load8_u offset=1025 (local.get $at)) (global.get $quote))))
            (else (if (i32.eq (i32.sub (local.get $at) (i32.const 1)) (global.get $closedAt))
              (then (global.set $hasDoubled (i32.const 1)) (br $turns)))))
          ;; Spaces aside, a separator must come before an opening quote, and after a closing one.
          (loop $nextSpace
            (local.set $near (i32.add (local.get $near) (select (i32.const 1) (i32.const -1) (local.get $isQuoted))))
            (local.set $byte (i32.load8_u (i32.add (local.get $near) (i32.const 1024))))
            (br_if $turns (i32.eq (local.get $byte) (global.get $delimiter)))
            (br_if $turns (i32.or (i32.eq (local.get $byte) (i32.const 10)) (i32.eq (local.get $byte) (i32.const 13))))
            (br_if $nextSpace (i32.eq (local.get $byte) (i32.const 32))))
          (br_if $nextQuote (i32.eqz (local.get $isQuoted)))
          (if (i32.lt_u (local.get $at) (global.get $malformedAt)) (then (global.set $malformedAt (local.get $at)))))
        (local.set $isQuoted (i32.eqz (local.get $isQuoted)))
        (local.set $outside (i64.xor (local.get $outside) (i64.shl (i64.const -1) (i64.extend_i32_u (local.get $at)))))
        (br $nextQuote)))
    (global.set $isQuoted (local.get $isQuoted))
    (local.get $outside))

  ;; Fills in the ranges and states of one column. The bits of $flags are in batch-scanner.ts.
  ;; $null holds the first eight bytes of the text that stands for null.
  (func (export "locate")
    (param $column i32) (param $starts i32) (param $ends i32) (param $states i32) (param $count i32)
    (param $flags i32) (param $null i64) (param $nullLength i32)
    (local $row i32) (local $entry i32) (local $start i32) (local $end i32) (local $byte i32) (local $state i32)
    (local $length i32) (local $isQuoted i32) (local $nullMask i64) (local $onNull i32) (local $firsts i32) (local $unusual i32)
    (local.set $firsts (global.get $firsts))
    (local.set $unusual (global.get $unusual))
    (local.set $column (i32.shl (local.get $column) (i32.const 2)))
    (local.set $nullMask (select (i64.const -1)
      (i64.sub (i64.shl (i64.const 1) (i64.extend_i32_u (i32.shl (local.get $nullLength) (i32.const 3)))) (i64.const 1))
      (i32.ge_u (local.get $nullLength) (i32.const 8))))
    (local.set $onNull (i32.and (local.get $flags) (i32.const 3)))
    (loop $nextRow
      (block $located
        (br_if $located (local.tee $state (i32.load8_u (i32.add (local.get $unusual) (local.get $row)))))
        (local.set $entry (i32.add (local.get $column) (i32.load (i32.add (local.get $firsts) (i32.shl (local.get $row) (i32.const 2))))))
        (local.set $start (i32.add (i32.load (local.get $entry)) (i32.const 1)))
        (local.set $end (i32.load offset=4 (local.get $entry)))
        (local.set $byte (i32.load8_u offset=1024 (local.get $start)))
        (if (i32.or (i32.and (local.get $flags) (i32.const 24))
            (i32.or (i32.eq (local.get $byte) (global.get $quote)) (i32.eq (local.get $byte) (i32.const 32))))
          (then
            (call $inner (local.get $start) (local.get $end) (local.get $flags))
            (local.set $isQuoted) (local.set $state) (local.set $end) (local.set $start)
            ;; Quotes keep text from being null.
            (br_if $located (i32.or (local.get $state) (i32.and (i32.shl (local.get $isQuoted) (i32.const 2)) (local.get $flags))))))
        (local.set $length (i32.sub (local.get $end) (local.get $start)))
        (local.set $state (select (local.get $onNull) (i32.const 0) (i32.or
          (i32.eqz (i32.or (local.get $length) (i32.and (local.get $flags) (i32.const 4))))
          (i32.and (i32.eq (local.get $length) (local.get $nullLength))
            (i64.eq (i64.and (i64.load offset=1024 (local.get $start)) (local.get $nullMask)) (local.get $null)))))))
      (i32.store (i32.add (local.get $starts) (i32.shl (local.get $row) (i32.const 2))) (local.get $start))
      (i32.store (i32.add (local.get $ends) (i32.shl (local.get $row) (i32.const 2))) (local.get $end))
      (i32.store8 (i32.add (local.get $states) (local.get $row)) (local.get $state))
      (br_if $nextRow (i32.lt_u (local.tee $row (i32.add (local.get $row) (i32.const 1))) (local.get $count)))))

  ;; A cell without its quotes or the spaces that are to be trimmed: its start, end and state, and whether it had quotes.
  (func $inner (param $start i32) (param $end i32) (param $flags i32) (result i32 i32 i32 i32)
    (local $from i32) (local $to i32) (local $isQuoted i32)
    (local.set $from (local.get $start))
    (local.set $to (local.get $end))
    (block $trimmed
      (loop $next
        (br_if $trimmed (i32.eq (local.get $from) (local.get $to)))
        (if (i32.eq (i32.load8_u offset=1024 (local.get $from)) (i32.const 32))
          (then (local.set $from (i32.add (local.get $from) (i32.const 1))) (br $next)))
        (if (i32.eq (i32.load8_u offset=1023 (local.get $to)) (i32.const 32))
          (then (local.set $to (i32.sub (local.get $to) (i32.const 1))) (br $next)))
        (local.set $isQuoted (i32.eq (i32.load8_u offset=1024 (local.get $from)) (global.get $quote)))))
    (if (i32.or (local.get $isQuoted) (i32.ne (i32.and (local.get $flags) (i32.const 12)) (i32.const 4)))
      (then
        (local.set $start (i32.add (local.get $from) (local.get $isQuoted)))
        (local.set $end (i32.sub (local.get $to) (local.get $isQuoted)))))
    (block $usual
      (br_if $usual (i32.eq (local.get $start) (local.get $end)))
      (block $unusual
        ;; An escaped formula, or an edge that may be another kind of space.
        (if (i32.and (local.get $flags) (i32.const 16))
          (then (br_if $unusual (i32.eq (i32.load8_u offset=1024 (local.get $start)) (i32.const 39)))))
        (if (local.get $isQuoted)
          (then
            (if (i32.and (i32.shl (global.get $hasDoubled) (i32.const 5)) (local.get $flags))
              (then (local.set $end (call $undouble (local.get $start) (local.get $end)))))
            (br $usual)))
        (br_if $usual (i32.eqz (i32.and (local.get $flags) (i32.const 8))))
        (br_if $usual (i32.and (i32.gt_s (i32.load8_s offset=1024 (local.get $start)) (i32.const 32))
          (i32.gt_s (i32.load8_s offset=1023 (local.get $end)) (i32.const 32)))))
      (return (local.get $start) (local.get $end) (i32.const 2) (local.get $isQuoted)))
    (local.get $start) (local.get $end) (i32.const 0) (local.get $isQuoted))

  ;; Makes each doubled quote a single one, in place. Returns the new end.
  (func $undouble (param $from i32) (param $end i32) (result i32) (local $to i32) (local $byte i32) (local $found i32)
    ;; The closing quote ends this search.
    (loop $nextBlock
      (local.set $found (i8x16.bitmask (i8x16.eq (v128.load offset=1024 (local.get $from)) (i8x16.splat (global.get $quote)))))
      (local.set $from (i32.add (local.get $from) (i32.ctz (i32.or (local.get $found) (i32.const 0x10000)))))
      (br_if $nextBlock (i32.eqz (local.get $found))))
    (local.set $to (local.get $from))
    (block $done
      (loop $next
        (br_if $done (i32.ge_u (local.get $from) (local.get $end)))
        (i32.store8 offset=1024 (local.get $to) (local.tee $byte (i32.load8_u offset=1024 (local.get $from))))
        (local.set $to (i32.add (local.get $to) (i32.const 1)))
        (local.set $from (i32.add (i32.add (local.get $from) (i32.const 1)) (i32.eq (local.get $byte) (global.get $quote))))
        (br $next)))
    (local.get $to)))
