;; The loops that decode pages. kernels.ts says what each takes and returns.
;; None trusts its input, and each may touch up to 128 bytes past the end of a range.
(module
  (import "arena" "memory" (memory 1))

  ;; What $varint read last.
  (global $number (mut i64) (i64.const 0))

  ;; Returns the address after a varint of up to 10 bytes.
  (func $varint (param $at i32) (result i32)
    (local $value i64) (local $shift i64) (local $byte i64)
    (loop $bytes
      (local.set $byte (i64.load8_u (local.get $at)))
      (local.set $at (i32.add (local.get $at) (i32.const 1)))
      (local.set $value
        (i64.or (local.get $value) (i64.shl (i64.and (local.get $byte) (i64.const 127)) (local.get $shift))))
      (local.set $shift (i64.add (local.get $shift) (i64.const 7)))
      (br_if $bytes (i32.and (i64.gt_u (local.get $byte) (i64.const 127)) (i64.lt_u (local.get $shift) (i64.const 70)))))
    (global.set $number (local.get $value))
    (local.get $at))

  (func $signedNumber (result i64)
    (i64.xor
      (i64.shr_u (global.get $number) (i64.const 1))
      (i64.sub (i64.const 0) (i64.and (global.get $number) (i64.const 1)))))

  ;; ---- Compression

  ;; Copies forwards, so that a source which runs into the target repeats itself.
  (func $copy (param $to i32) (param $from i32) (param $length i32)
    (local $end i32) (local $step i32)
    (local.set $end (i32.add (local.get $to) (local.get $length)))
    (loop $vectors
      (v128.store (local.get $to) (v128.load (local.get $from)))
      (local.set $step (i32.sub (local.get $to) (local.get $from)))
      (if (i32.lt_u (local.get $step) (i32.const 16))
        (then (local.set $to (i32.add (local.get $to) (local.get $step))))
        (else
          (local.set $to (i32.add (local.get $to) (i32.const 16)))
          (local.set $from (i32.add (local.get $from) (i32.const 16)))))
      (br_if $vectors (i32.lt_u (local.get $to) (local.get $end)))))

  (func (export "unsnappy") (param $at i32) (param $end i32) (param $start i32) (param $size i32) (result i32)
    (local $to i32) (local $limit i32) (local $word i32) (local $kind i32) (local $length i32) (local $offset i32)
    (local $isShortCopy i32)
    (local.set $at (call $varint (local.get $at)))
    (if (i64.ne (global.get $number) (i64.extend_i32_u (local.get $size))) (then (return (i32.const 0))))
    (local.set $to (local.get $start))
    (local.set $limit (i32.add (local.get $start) (local.get $size)))
    (block $done
      (loop $elements
        (br_if $done (i32.ge_u (local.get $at) (local.get $end)))
        (br_if $done (i32.ge_u (local.get $to) (local.get $limit)))
        (local.set $word (i32.load (local.get $at)))
        (local.set $kind (i32.and (local.get $word) (i32.const 3)))
        (local.set $isShortCopy (i32.eq (local.get $kind) (i32.const 1)))
        (local.set $length (i32.and (i32.shr_u (local.get $word) (i32.const 2)) (i32.const 63)))
        (local.set $offset
          (select
            (i32.or
              (i32.shl (i32.and (local.get $word) (i32.const 0xe0)) (i32.const 3))
              (i32.and (i32.shr_u (local.get $word) (i32.const 8)) (i32.const 0xff)))
            (i32.and (i32.shr_u (local.get $word) (i32.const 8)) (i32.const 0xffff))
            (local.get $isShortCopy)))
        (local.set $length
          (select
            (i32.add (i32.and (local.get $length) (i32.const 7)) (i32.const 4))
            (i32.add (local.get $length) (i32.const 1))
            (local.get $isShortCopy)))
        ;; Literals and copies alternate unpredictably, so short ones of both kinds take one path with no branch.
        (block $rare
          (br_if $rare (i32.gt_u (local.get $length) (i32.const 16)))
          (br_if $rare (i32.eq (local.get $kind) (i32.const 3)))
          (br_if $rare
            (select
              (i32.or
                (i32.lt_u (local.get $offset) (local.get $length))
                (i32.gt_u (local.get $offset) (i32.sub (local.get $to) (local.get $start))))
              (i32.const 0)
              (local.get $kind)))
          (local.set $at (i32.add (local.get $at) (i32.const 1)))
          (v128.store (local.get $to)
            (v128.load (select (i32.sub (local.get $to) (local.get $offset)) (local.get $at) (local.get $kind))))
          (local.set $at (i32.add (local.get $at) (select (local.get $kind) (local.get $length) (local.get $kind))))
          (local.set $to (i32.add (local.get $to) (local.get $length)))
          (br $elements))
        (local.set $at (i32.add (local.get $at) (i32.const 1)))
        (if (local.get $kind)
          (then
            (if (i32.eq (local.get $kind) (i32.const 3))
              (then
                (local.set $offset (i32.load (local.get $at)))
                (local.set $kind (i32.const 4))))
            (local.set $at (i32.add (local.get $at) (local.get $kind)))
            (if (i32.ge_u (i32.sub (local.get $offset) (i32.const 1)) (i32.sub (local.get $to) (local.get $start)))
              (then (return (i32.const 0))))
            (call $copy (local.get $to) (i32.sub (local.get $to) (local.get $offset)) (local.get $length)))
          (else
            (if (i32.gt_u (local.get $length) (i32.const 60))
              (then
                ;; The length is in the next one to four bytes.
                (local.set $word (i32.sub (local.get $length) (i32.const 60)))
                (local.set $length
                  (i32.add (i32.const 1)
                    (i32.and (i32.load (local.get $at))
                      (i32.shr_u (i32.const -1) (i32.sub (i32.const 32) (i32.shl (local.get $word) (i32.const 3)))))))
                (local.set $at (i32.add (local.get $at) (local.get $word)))))
            (if (i32.or
                  (i32.gt_u (local.get $length) (i32.sub (local.get $limit) (local.get $to)))
                  (i32.gt_s (local.get $length) (i32.sub (local.get $end) (local.get $at))))
              (then (return (i32.const 0))))
            (call $copy (local.get $to) (local.get $at) (local.get $length))
            (local.set $at (i32.add (local.get $at) (local.get $length)))))
        (local.set $to (i32.add (local.get $to) (local.get $length)))
        (br $elements)))
    (i32.and (i32.eq (local.get $at) (local.get $end)) (i32.eq (local.get $to) (local.get $limit))))

  ;; Adds the bytes that continue an LZ4 length of 15, leaves the sum in $number, and returns the address after them.
  (func $longLength (param $at i32) (param $end i32) (result i32)
    (global.set $number (i64.const 15))
    (loop $bytes
      (global.set $number (i64.add (global.get $number) (i64.load8_u (local.get $at))))
      (br_if $bytes
        (i32.and
          (i32.eq (i32.load8_u (local.get $at)) (i32.const 255))
          (i32.lt_u (local.tee $at (i32.add (local.get $at) (i32.const 1))) (local.get $end)))))
    (local.get $at))

  (func (export "unlz4") (param $at i32) (param $end i32) (param $start i32) (param $size i32) (result i32)
    (local $to i32) (local $limit i32) (local $token i32) (local $length i32) (local $offset i32)
    (local.set $to (local.get $start))
    (local.set $limit (i32.add (local.get $start) (local.get $size)))
    (block $damaged
      (loop $sequences
        (br_if $damaged (i32.ge_u (local.get $at) (local.get $end)))
        (local.set $token (i32.load8_u (local.get $at)))
        (local.set $at (i32.add (local.get $at) (i32.const 1)))
        (if (i32.eq (local.tee $length (i32.shr_u (local.get $token) (i32.const 4))) (i32.const 15))
          (then
            (local.set $at (call $longLength (local.get $at) (local.get $end)))
            (local.set $length (i32.wrap_i64 (global.get $number)))))
        (br_if $damaged (i32.gt_u (local.get $length) (i32.sub (local.get $limit) (local.get $to))))
        (br_if $damaged (i32.gt_s (local.get $length) (i32.sub (local.get $end) (local.get $at))))
        (call $copy (local.get $to) (local.get $at) (local.get $length))
        (local.set $to (i32.add (local.get $to) (local.get $length)))
        (if (i32.eq (local.tee $at (i32.add (local.get $at) (local.get $length))) (local.get $end))
          (then (return (i32.eq (local.get $to) (local.get $limit)))))
        (local.set $offset (i32.load16_u (local.get $at)))
        (local.set $at (i32.add (local.get $at) (i32.const 2)))
        (if (i32.eq (local.tee $length (i32.and (local.get $token) (i32.const 15))) (i32.const 15))
          (then
            (local.set $at (call $longLength (local.get $at) (local.get $end)))
            (local.set $length (i32.wrap_i64 (global.get $number)))))
        (local.set $length (i32.add (local.get $length) (i32.const 4)))
        (br_if $damaged (i32.gt_u (local.get $length) (i32.sub (local.get $limit) (local.get $to))))
        (br_if $damaged
          (i32.ge_u (i32.sub (local.get $offset) (i32.const 1)) (i32.sub (local.get $to) (local.get $start))))
        (call $copy (local.get $to) (i32.sub (local.get $to) (local.get $offset)) (local.get $length))
        (local.set $to (i32.add (local.get $to) (local.get $length)))
        (br $sequences)))
    (i32.const 0))

  ;; ---- Runs, which hold levels, dictionary ids and booleans

  ;; Unpacks `count` numbers of `width` bits, from the one at `index` on.
  (func $unpack (param $run i32) (param $index i32) (param $width i32) (param $to i32) (param $count i32)
    (local $end i32) (local $mask i32) (local $bit i32) (local $half i32)
    (local $masks v128) (local $bits v128) (local $pickA v128) (local $pickB v128) (local $liftA v128) (local $liftB v128)
    (local.set $end (i32.add (local.get $to) (i32.shl (local.get $count) (i32.const 2))))
    (local.set $mask (i32.shr_u (i32.const -1) (i32.sub (i32.const 32) (local.get $width))))
    (local.set $run (i32.add (local.get $run) (i32.mul (i32.shr_u (local.get $index) (i32.const 3)) (local.get $width))))
    (local.set $bit (i32.mul (i32.and (local.get $index) (i32.const 7)) (local.get $width)))
    ;; One at a time up to the next whole byte, or throughout if a number can span five bytes.
    (loop $singles
      (if (i32.or (i32.and (local.get $bit) (i32.const 7)) (i32.gt_u (local.get $width) (i32.const 25)))
        (then
          (i32.store (local.get $to)
            (i32.and (local.get $mask)
              (i32.wrap_i64
                (i64.shr_u
                  (i64.load (i32.add (local.get $run) (i32.shr_u (local.get $bit) (i32.const 3))))
                  (i64.extend_i32_u (i32.and (local.get $bit) (i32.const 7)))))))
          (local.set $bit (i32.add (local.get $bit) (local.get $width)))
          (br_if $singles (i32.lt_u (local.tee $to (i32.add (local.get $to) (i32.const 4))) (local.get $end)))
          (return))))
    (local.set $run (i32.add (local.get $run) (i32.shr_u (local.get $bit) (i32.const 3))))
    ;; Eight at a time. Each lane picks its four bytes, and is multiplied so that its number starts at bit 7.
    (local.set $masks (i32x4.splat (local.get $mask)))
    (local.set $half (i32.shr_u (local.get $width) (i32.const 1)))
    (local.set $bits (i32x4.mul (i32x4.splat (local.get $width)) (v128.const i32x4 0 1 2 3)))
    (local.set $pickA (call $picks (local.get $bits)))
    (local.set $liftA (call $lifts (local.get $bits)))
    (local.set $bits
      (i32x4.add (local.get $bits) (i32x4.splat (i32.shl (i32.and (local.get $width) (i32.const 1)) (i32.const 2)))))
    (local.set $pickB (call $picks (local.get $bits)))
    (local.set $liftB (call $lifts (local.get $bits)))
    (loop $eights
      (v128.store (local.get $to)
        (v128.and (local.get $masks)
          (i32x4.shr_u
            (i32x4.mul (i8x16.swizzle (v128.load (local.get $run)) (local.get $pickA)) (local.get $liftA))
            (i32.const 7))))
      (v128.store offset=16 (local.get $to)
        (v128.and (local.get $masks)
          (i32x4.shr_u
            (i32x4.mul
              (i8x16.swizzle (v128.load (i32.add (local.get $run) (local.get $half))) (local.get $pickB))
              (local.get $liftB))
            (i32.const 7))))
      (local.set $run (i32.add (local.get $run) (local.get $width)))
      (br_if $eights (i32.lt_u (local.tee $to (i32.add (local.get $to) (i32.const 32))) (local.get $end)))))

  (func $picks (param $bits v128) (result v128)
    (i32x4.add
      (i32x4.mul (i32x4.shr_u (local.get $bits) (i32.const 3)) (i32x4.splat (i32.const 0x01010101)))
      (i32x4.splat (i32.const 0x03020100))))

  (func $lifts (param $bits v128) (result v128)
    (i8x16.swizzle
      (v128.const i8x16 128 64 32 16 8 4 2 1 0 0 0 0 0 0 0 0)
      (v128.or (v128.and (local.get $bits) (i32x4.splat (i32.const 7))) (i32x4.splat (i32.const 0x08080800)))))

  ;; The state's words are: 0 the next header, 4 the end, 8 the width, 12 how many are left of this run,
  ;; 16 its address if it is packed or else 0, and 20 the next index in it or else its value.
  (func (export "readRuns") (param $state i32) (param $to i32) (param $count i32) (result i32)
    (local $at i32) (local $width i32) (local $left i32) (local $run i32) (local $item i32) (local $take i32)
    (local $size i64) (local $stop i32) (local $fill i32)
    (local.set $at (i32.load (local.get $state)))
    (local.set $width (i32.load offset=8 (local.get $state)))
    (local.set $left (i32.load offset=12 (local.get $state)))
    (local.set $run (i32.load offset=16 (local.get $state)))
    (local.set $item (i32.load offset=20 (local.get $state)))
    (block $done
      (loop $runs
        (br_if $done (i32.eqz (local.get $count)))
        (if (i32.eqz (local.get $left))
          (then
            (if (i32.ge_u (local.get $at) (i32.load offset=4 (local.get $state))) (then (return (i32.const 0))))
            (local.set $at (call $varint (local.get $at)))
            (local.set $size (i64.and (i64.shr_u (global.get $number) (i64.const 1)) (i64.const 0x7fffffff)))
            (if (i32.wrap_i64 (i64.and (global.get $number) (i64.const 1)))
              (then
                ;; Some writers leave out the padding of the last run, so it holds only what its bytes do.
                (if (i32.gt_u (local.get $at) (i32.load offset=4 (local.get $state))) (then (return (i32.const 0))))
                (local.set $size (i64.mul (local.get $size) (i64.extend_i32_u (local.get $width))))
                (local.set $take (i32.sub (i32.load offset=4 (local.get $state)) (local.get $at)))
                (if (i64.lt_u (local.get $size) (i64.extend_i32_u (local.get $take)))
                  (then (local.set $take (i32.wrap_i64 (local.get $size)))))
                (local.set $left (i32.div_u (i32.shl (local.get $take) (i32.const 3)) (local.get $width)))
                (local.set $run (local.get $at))
                (local.set $item (i32.const 0)))
              (else
                (local.set $left (i32.wrap_i64 (local.get $size)))
                (local.set $run (i32.const 0))
                (local.set $item
                  (i32.and (i32.load (local.get $at))
                    (i32.shr_u (i32.const -1) (i32.sub (i32.const 32) (local.get $width)))))
                (local.set $take (i32.shr_u (i32.add (local.get $width) (i32.const 7)) (i32.const 3)))))
            (if (i32.gt_u (local.tee $at (i32.add (local.get $at) (local.get $take))) (i32.load offset=4 (local.get $state)))
              (then (return (i32.const 0))))
            (br $runs)))
        (local.set $take (select (local.get $left) (local.get $count) (i32.lt_u (local.get $left) (local.get $count))))
        (local.set $stop (i32.add (local.get $to) (i32.shl (local.get $take) (i32.const 2))))
        (if (local.get $run)
          (then
            (call $unpack (local.get $run) (local.get $item) (local.get $width) (local.get $to) (local.get $take))
            (local.set $item (i32.add (local.get $item) (local.get $take))))
          (else
            (local.set $fill (local.get $to))
            (loop $repeats
              (v128.store (local.get $fill) (i32x4.splat (local.get $item)))
              (v128.store offset=16 (local.get $fill) (i32x4.splat (local.get $item)))
              (br_if $repeats (i32.lt_u (local.tee $fill (i32.add (local.get $fill) (i32.const 32))) (local.get $stop))))))
        (local.set $to (local.get $stop))
        (local.set $left (i32.sub (local.get $left) (local.get $take)))
        (local.set $count (i32.sub (local.get $count) (local.get $take)))
        (br $runs)))
    (i32.store (local.get $state) (local.get $at))
    (i32.store offset=12 (local.get $state) (local.get $left))
    (i32.store offset=16 (local.get $state) (local.get $run))
    (i32.store offset=20 (local.get $state) (local.get $item))
    (i32.const 1))

  (func (export "flagOthers") (param $at i32) (param $count i32) (param $usual i32) (param $to i32) (result i32)
    (local $end i32) (local $usuals v128) (local $flags v128) (local $others i32)
    (local.set $usuals (i32x4.splat (local.get $usual)))
    (local.set $end (i32.add (local.get $at) (i32.shl (local.get $count) (i32.const 2))))
    (v128.store (local.get $end) (local.get $usuals))
    (v128.store offset=16 (local.get $end) (local.get $usuals))
    (loop $eights
      (local.set $flags
        (i16x8.narrow_i32x4_s
          (i32x4.ne (v128.load (local.get $at)) (local.get $usuals))
          (i32x4.ne (v128.load offset=16 (local.get $at)) (local.get $usuals))))
      (local.set $others (i32.add (local.get $others) (i32.popcnt (i16x8.bitmask (local.get $flags)))))
      (v128.store (local.get $to) (i8x16.neg (i8x16.narrow_i16x8_s (local.get $flags) (local.get $flags))))
      (local.set $to (i32.add (local.get $to) (i32.const 8)))
      (br_if $eights (i32.lt_u (local.tee $at (i32.add (local.get $at) (i32.const 32))) (local.get $end))))
    (local.get $others))

  (func (export "areBelow") (param $at i32) (param $count i32) (param $limit i32) (result i32)
    (local $end i32) (local $most v128)
    (local.set $end (i32.add (local.get $at) (i32.shl (local.get $count) (i32.const 2))))
    (v128.store (local.get $end) (local.get $most))
    (v128.store offset=16 (local.get $end) (local.get $most))
    (loop $eights
      (local.set $most
        (i32x4.max_u (local.get $most) (i32x4.max_u (v128.load (local.get $at)) (v128.load offset=16 (local.get $at)))))
      (br_if $eights (i32.lt_u (local.tee $at (i32.add (local.get $at) (i32.const 32))) (local.get $end))))
    (i32x4.all_true (i32x4.lt_u (local.get $most) (i32x4.splat (local.get $limit)))))

  ;; It works in fours, on the zeros that areBelow has put after the ids.
  (func (export "gather") (param $ids i32) (param $count i32) (param $table i32) (param $width i32) (param $to i32)
    (local $end i32)
    (local.set $end (i32.add (local.get $ids) (i32.shl (local.get $count) (i32.const 2))))
    (if (i32.eq (local.get $width) (i32.const 4))
      (then
        (loop $words
          (i32.store (local.get $to)
            (i32.load (i32.add (local.get $table) (i32.shl (i32.load (local.get $ids)) (i32.const 2)))))
          (i32.store offset=4 (local.get $to)
            (i32.load (i32.add (local.get $table) (i32.shl (i32.load offset=4 (local.get $ids)) (i32.const 2)))))
          (i32.store offset=8 (local.get $to)
            (i32.load (i32.add (local.get $table) (i32.shl (i32.load offset=8 (local.get $ids)) (i32.const 2)))))
          (i32.store offset=12 (local.get $to)
            (i32.load (i32.add (local.get $table) (i32.shl (i32.load offset=12 (local.get $ids)) (i32.const 2)))))
          (local.set $to (i32.add (local.get $to) (i32.const 16)))
          (br_if $words (i32.lt_u (local.tee $ids (i32.add (local.get $ids) (i32.const 16))) (local.get $end))))
        (return)))
    (loop $longs
      (i64.store (local.get $to)
        (i64.load (i32.add (local.get $table) (i32.shl (i32.load (local.get $ids)) (i32.const 3)))))
      (i64.store offset=8 (local.get $to)
        (i64.load (i32.add (local.get $table) (i32.shl (i32.load offset=4 (local.get $ids)) (i32.const 3)))))
      (i64.store offset=16 (local.get $to)
        (i64.load (i32.add (local.get $table) (i32.shl (i32.load offset=8 (local.get $ids)) (i32.const 3)))))
      (i64.store offset=24 (local.get $to)
        (i64.load (i32.add (local.get $table) (i32.shl (i32.load offset=12 (local.get $ids)) (i32.const 3)))))
      (local.set $to (i32.add (local.get $to) (i32.const 32)))
      (br_if $longs (i32.lt_u (local.tee $ids (i32.add (local.get $ids) (i32.const 16))) (local.get $end)))))

  ;; It works backwards, in place. A null's mask is 0, and any other's is all ones.
  (func (export "spread") (param $values i32) (param $width i32) (param $present i32) (param $nulls i32) (param $count i32)
    (local $from i32) (local $mask i32)
    (local.set $from (i32.add (local.get $values) (i32.mul (local.get $present) (local.get $width))))
    (loop $rows
      (local.set $count (i32.sub (local.get $count) (i32.const 1)))
      (local.set $mask (i32.sub (i32.load8_u (i32.add (local.get $nulls) (local.get $count))) (i32.const 1)))
      (local.set $from (i32.sub (local.get $from) (i32.and (local.get $width) (local.get $mask))))
      (if (i32.eq (local.get $width) (i32.const 4))
        (then
          (i32.store (i32.add (local.get $values) (i32.shl (local.get $count) (i32.const 2)))
            (i32.and (i32.load (local.get $from)) (local.get $mask))))
        (else
          (i64.store (i32.add (local.get $values) (i32.shl (local.get $count) (i32.const 3)))
            (i64.and (i64.load (local.get $from)) (i64.extend_i32_s (local.get $mask))))))
      (br_if $rows (local.get $count))))

  ;; ---- Encodings

  (func (export "splitBytes")
    (param $at i32) (param $end i32) (param $count i32) (param $starts i32) (param $ends i32) (result i32)
    (local $length i32)
    (loop $values
      (local.set $length (i32.load (local.get $at)))
      (i32.store (local.get $at) (i32.const 0))
      (local.set $at (i32.add (local.get $at) (i32.const 4)))
      (if (i32.or
            (i32.gt_u (local.get $at) (local.get $end))
            (i32.gt_u (local.get $length) (i32.sub (local.get $end) (local.get $at))))
        (then (return (i32.const 0))))
      (i32.store (local.get $starts) (local.get $at))
      (i32.store (local.get $ends) (local.tee $at (i32.add (local.get $at) (local.get $length))))
      (local.set $starts (i32.add (local.get $starts) (i32.const 4)))
      (local.set $ends (i32.add (local.get $ends) (i32.const 4)))
      (br_if $values (local.tee $count (i32.sub (local.get $count) (i32.const 1)))))
    (local.get $at))

  (func (export "countDeltas") (param $at i32) (result f64)
    (drop (call $varint (call $varint (call $varint (local.get $at)))))
    (f64.convert_i64_u (global.get $number)))

  (func (export "sumDeltas") (param $at i32) (param $end i32) (param $width i32) (param $to i32) (result i32)
    (local $blocks i32) (local $perBlock i32) (local $left i32) (local $widths i32) (local $widthsEnd i32)
    (local $bits i32) (local $take i32) (local $bit i32) (local $from i32)
    (local $value i64) (local $least i64) (local $mask i64) (local $shift i64)
    (local.set $at (call $varint (local.get $at)))
    (local.set $perBlock (i32.wrap_i64 (global.get $number)))
    (local.set $at (call $varint (local.get $at)))
    (local.set $blocks (i32.wrap_i64 (global.get $number)))
    (local.set $at (call $varint (local.get $at)))
    (local.set $left (i32.wrap_i64 (global.get $number)))
    (local.set $at (call $varint (local.get $at)))
    (local.set $value (call $signedNumber))
    (block $damaged
      (br_if $damaged (i32.gt_u (local.get $at) (local.get $end)))
      ;; Each store is of eight bytes, and the next one overwrites what a narrower number has too many.
      (i64.store (local.get $to) (local.get $value))
      (if (i32.le_u (local.get $left) (i32.const 1)) (then (return (local.get $at))))
      (local.set $left (i32.sub (local.get $left) (i32.const 1)))
      (br_if $damaged (i32.gt_u (local.get $perBlock) (i32.const 0x1000000)))
      (br_if $damaged (i32.ge_u (i32.sub (local.get $blocks) (i32.const 1)) (local.get $perBlock)))
      (local.set $perBlock (i32.div_u (local.get $perBlock) (local.get $blocks)))
      (loop $miniblocks
        (br_if $damaged (i32.gt_u (local.get $at) (local.get $end)))
        (if (i32.eq (local.get $widths) (local.get $widthsEnd))
          (then
            (local.set $widths (call $varint (local.get $at)))
            (local.set $least (call $signedNumber))
            (local.set $at (local.tee $widthsEnd (i32.add (local.get $widths) (local.get $blocks))))))
        (local.set $bits (i32.load8_u (local.get $widths)))
        (local.set $widths (i32.add (local.get $widths) (i32.const 1)))
        (br_if $damaged (i32.gt_u (local.get $bits) (i32.const 64)))
        (local.set $mask
          (select
            (i64.shr_u (i64.const -1) (i64.extend_i32_u (i32.sub (i32.const 64) (local.get $bits))))
            (i64.const 0)
            (local.get $bits)))
        (local.set $take (select (local.get $left) (local.get $perBlock) (i32.lt_u (local.get $left) (local.get $perBlock))))
        (local.set $left (i32.sub (local.get $left) (local.get $take)))
        (br_if $damaged
          (i32.gt_u
            (i32.add (local.get $at)
              (i32.shr_u (i32.add (i32.mul (local.get $take) (local.get $bits)) (i32.const 7)) (i32.const 3)))
            (local.get $end)))
        (local.set $bit (i32.const 0))
        (loop $deltas
          (local.set $from (i32.add (local.get $at) (i32.shr_u (local.get $bit) (i32.const 3))))
          (local.set $shift (i64.extend_i32_u (i32.and (local.get $bit) (i32.const 7))))
          (local.set $value
            (i64.add (local.get $value)
              (i64.add (local.get $least)
                (i64.and (local.get $mask)
                  (i64.or
                    (i64.shr_u (i64.load (local.get $from)) (local.get $shift))
                    (i64.shl (i64.load offset=1 (local.get $from)) (i64.sub (i64.const 8) (local.get $shift))))))))
          (i64.store (local.tee $to (i32.add (local.get $to) (local.get $width))) (local.get $value))
          (local.set $bit (i32.add (local.get $bit) (local.get $bits)))
          (br_if $deltas (local.tee $take (i32.sub (local.get $take) (i32.const 1)))))
        (local.set $at (i32.add (local.get $at) (i32.shr_u (i32.mul (local.get $perBlock) (local.get $bits)) (i32.const 3))))
        (br_if $miniblocks (local.get $left)))
      (return (local.get $at)))
    (i32.const 0))

  (func (export "joinAffixes")
    (param $prefixes i32) (param $suffixes i32) (param $count i32) (param $at i32) (param $hasLengths i32) (param $to i32)
    (local $prefix i32) (local $suffix i32) (local $last i32)
    (loop $values
      (local.set $prefix (i32.load (local.get $prefixes)))
      (local.set $suffix (i32.load (local.get $suffixes)))
      (i32.store (local.get $to) (i32.add (local.get $prefix) (local.get $suffix)))
      (local.set $to (i32.add (local.get $to) (i32.shl (local.get $hasLengths) (i32.const 2))))
      (if (local.get $prefix) (then (call $copy (local.get $to) (local.get $last) (local.get $prefix))))
      (local.set $last (local.get $to))
      (local.set $to (i32.add (local.get $to) (local.get $prefix)))
      (call $copy (local.get $to) (local.get $at) (local.get $suffix))
      (local.set $to (i32.add (local.get $to) (local.get $suffix)))
      (local.set $at (i32.add (local.get $at) (local.get $suffix)))
      (local.set $prefixes (i32.add (local.get $prefixes) (i32.const 4)))
      (local.set $suffixes (i32.add (local.get $suffixes) (i32.const 4)))
      (br_if $values (local.tee $count (i32.sub (local.get $count) (i32.const 1))))))

  (func (export "joinStreams") (param $at i32) (param $count i32) (param $width i32) (param $to i32)
    (local $streams i32) (local $end i32) (local $place i32)
    (local.set $streams (local.get $width))
    (loop $eachStream
      (local.set $end (i32.add (local.get $at) (local.get $count)))
      (local.set $place (local.get $to))
      (loop $bytes
        (i32.store8 (local.get $place) (i32.load8_u (local.get $at)))
        (local.set $place (i32.add (local.get $place) (local.get $width)))
        (br_if $bytes (i32.lt_u (local.tee $at (i32.add (local.get $at) (i32.const 1))) (local.get $end))))
      (local.set $to (i32.add (local.get $to) (i32.const 1)))
      (br_if $eachStream (local.tee $streams (i32.sub (local.get $streams) (i32.const 1))))))

  ;; ---- Conversions. Whole numbers of every type become int64 first, and then what their field holds.

  (func (export "fromInt32") (param $at i32) (param $count i32) (param $isSigned i32) (param $to i32)
    (local $mask v128)
    (local.set $mask (i64x2.splat (select (i64.const -1) (i64.const 0xffffffff) (local.get $isSigned))))
    (loop $pairs
      (v128.store (local.get $to) (v128.and (v128.load32x2_s (local.get $at)) (local.get $mask)))
      (local.set $at (i32.add (local.get $at) (i32.const 8)))
      (local.set $to (i32.add (local.get $to) (i32.const 16)))
      (br_if $pairs (i32.gt_s (local.tee $count (i32.sub (local.get $count) (i32.const 2))) (i32.const 0)))))

  (func (export "fromBigEndian") (param $starts i32) (param $ends i32) (param $count i32) (param $to i32) (result i32)
    (local $at i32) (local $end i32) (local $value i64)
    (loop $values
      (local.set $at (i32.load (local.get $starts)))
      (local.set $end (i32.load (local.get $ends)))
      (if (i32.eq (local.get $at) (local.get $end)) (then (return (i32.const 0))))
      ;; The last eight bytes, and whatever lies before them if there are fewer.
      (local.set $value
        (i64x2.extract_lane 0
          (i8x16.swizzle
            (v128.load (i32.sub (local.get $end) (i32.const 8)))
            (v128.const i8x16 7 6 5 4 3 2 1 0 0 0 0 0 0 0 0 0))))
      (local.set $end (i32.sub (local.get $end) (i32.const 8)))
      (if (i32.lt_s (local.get $end) (local.get $at))
        (then
          (local.set $end (i32.shl (i32.sub (local.get $at) (local.get $end)) (i32.const 3)))
          (local.set $value
            (i64.shr_s (i64.shl (local.get $value) (i64.extend_i32_u (local.get $end))) (i64.extend_i32_u (local.get $end)))))
        (else
          (loop $signBytes
            (if (i32.lt_u (local.get $at) (local.get $end))
              (then
                (if (i64.ne (i64.load8_s (local.get $at)) (i64.shr_s (local.get $value) (i64.const 63)))
                  (then (return (i32.const 0))))
                (local.set $at (i32.add (local.get $at) (i32.const 1)))
                (br $signBytes))))))
      (i64.store (local.get $to) (local.get $value))
      (local.set $starts (i32.add (local.get $starts) (i32.const 4)))
      (local.set $ends (i32.add (local.get $ends) (i32.const 4)))
      (local.set $to (i32.add (local.get $to) (i32.const 8)))
      (br_if $values (local.tee $count (i32.sub (local.get $count) (i32.const 1)))))
    (i32.const 1))

  (func (export "fromInt96") (param $at i32) (param $count i32) (param $isExact i32) (param $to i32) (result i32)
    (local $nanos i64) (local $millis i64)
    (loop $values
      (local.set $millis (i64.div_u (local.tee $nanos (i64.load (local.get $at))) (i64.const 1_000_000)))
      (if (i32.and (local.get $isExact) (i64.ne (i64.mul (local.get $millis) (i64.const 1_000_000)) (local.get $nanos)))
        (then (return (i32.const 0))))
      (i64.store (local.get $to)
        (i64.add (local.get $millis)
          (i64.mul (i64.sub (i64.load32_s offset=8 (local.get $at)) (i64.const 2_440_588)) (i64.const 86_400_000))))
      (local.set $at (i32.add (local.get $at) (i32.const 12)))
      (local.set $to (i32.add (local.get $to) (i32.const 8)))
      (br_if $values (local.tee $count (i32.sub (local.get $count) (i32.const 1)))))
    (i32.const 1))

  (func (export "divideDown")
    (param $at i32) (param $count i32) (param $divisor i64) (param $isExact i32) (param $to i32) (result i32)
    (local $value i64) (local $quotient i64) (local $rest i64) (local $rests i64)
    (loop $values
      (local.set $quotient (i64.div_s (local.tee $value (i64.load (local.get $at))) (local.get $divisor)))
      (local.set $rest (i64.sub (local.get $value) (i64.mul (local.get $quotient) (local.get $divisor))))
      (local.set $rests (i64.or (local.get $rests) (local.get $rest)))
      (i64.store (local.get $to) (i64.add (local.get $quotient) (i64.shr_s (local.get $rest) (i64.const 63))))
      (local.set $at (i32.add (local.get $at) (i32.const 8)))
      (local.set $to (i32.add (local.get $to) (i32.const 8)))
      (br_if $values (local.tee $count (i32.sub (local.get $count) (i32.const 1)))))
    (i32.or (i32.eqz (local.get $isExact)) (i64.eqz (local.get $rests))))

  ;; Stores as int32 what `divideDown` leaves over, times $tick.
  (func (export "keepRests") (param $at i32) (param $count i32) (param $divisor i64) (param $tick i32) (param $to i32)
    (local $rest i64)
    (loop $values
      (local.set $rest (i64.rem_s (i64.load (local.get $at)) (local.get $divisor)))
      (i32.store (local.get $to) (i32.mul (local.get $tick) (i32.wrap_i64
        (i64.add (local.get $rest) (i64.and (local.get $divisor) (i64.shr_s (local.get $rest) (i64.const 63)))))))
      (local.set $at (i32.add (local.get $at) (i32.const 8)))
      (local.set $to (i32.add (local.get $to) (i32.const 4)))
      (br_if $values (local.tee $count (i32.sub (local.get $count) (i32.const 1))))))

  (func (export "areWithin") (param $at i32) (param $count i32) (param $least i64) (param $most i64) (result i32)
    (local $end i32)
    (local.set $end (i32.add (local.get $at) (i32.shl (local.get $count) (i32.const 3))))
    (local.set $most (i64.sub (local.get $most) (local.get $least)))
    (loop $values
      (if (i64.gt_u (i64.sub (i64.load (local.get $at)) (local.get $least)) (local.get $most))
        (then (return (i32.const 0))))
      (br_if $values (i32.lt_u (local.tee $at (i32.add (local.get $at) (i32.const 8))) (local.get $end))))
    (i32.const 1))

  (func (export "toInt32") (param $at i32) (param $count i32) (param $to i32)
    (loop $fours
      (v128.store (local.get $to)
        (i8x16.shuffle 0 1 2 3 8 9 10 11 16 17 18 19 24 25 26 27
          (v128.load (local.get $at))
          (v128.load offset=16 (local.get $at))))
      (local.set $at (i32.add (local.get $at) (i32.const 32)))
      (local.set $to (i32.add (local.get $to) (i32.const 16)))
      (br_if $fours (i32.gt_s (local.tee $count (i32.sub (local.get $count) (i32.const 4))) (i32.const 0)))))

  (func (export "toDoubles") (param $at i32) (param $count i32) (param $times f64) (param $over f64) (param $to i32)
    (loop $pairs
      (v128.store (local.get $to)
        (f64x2.div
          (f64x2.mul
            (f64x2.replace_lane 1
              (f64x2.splat (f64.convert_i64_s (i64.load (local.get $at))))
              (f64.convert_i64_s (i64.load offset=8 (local.get $at))))
            (f64x2.splat (local.get $times)))
          (f64x2.splat (local.get $over))))
      (local.set $at (i32.add (local.get $at) (i32.const 16)))
      (local.set $to (i32.add (local.get $to) (i32.const 16)))
      (br_if $pairs (i32.gt_s (local.tee $count (i32.sub (local.get $count) (i32.const 2))) (i32.const 0)))))

  ;; Each text is written backwards from the end of its slot.
  (func (export "toDecimals")
    (param $at i32) (param $count i32) (param $scale i32) (param $slots i32) (param $slotBytes i32)
    (param $starts i32) (param $ends i32)
    (local $value i64) (local $rest i64) (local $tenth i64) (local $to i32) (local $decimals i32)
    (loop $values
      (local.set $to (local.tee $slots (i32.add (local.get $slots) (local.get $slotBytes))))
      (i32.store (local.get $ends) (local.get $to))
      (local.set $value (i64.load (local.get $at)))
      (local.set $rest
        (select (i64.sub (i64.const 0) (local.get $value)) (local.get $value) (i64.lt_s (local.get $value) (i64.const 0))))
      (local.set $decimals (local.get $scale))
      (loop $digits
        (local.set $tenth (i64.div_u (local.get $rest) (i64.const 10)))
        (i64.store8 (local.tee $to (i32.sub (local.get $to) (i32.const 1)))
          (i64.add (i64.const 48) (i64.sub (local.get $rest) (i64.mul (local.get $tenth) (i64.const 10)))))
        (local.set $rest (local.get $tenth))
        (if (i32.eqz (local.tee $decimals (i32.sub (local.get $decimals) (i32.const 1))))
          (then (i32.store8 (local.tee $to (i32.sub (local.get $to) (i32.const 1))) (i32.const 46))))
        (br_if $digits (i32.or (i64.ne (local.get $rest) (i64.const 0)) (i32.ge_s (local.get $decimals) (i32.const 0)))))
      (if (i64.lt_s (local.get $value) (i64.const 0))
        (then (i32.store8 (local.tee $to (i32.sub (local.get $to) (i32.const 1))) (i32.const 45))))
      (i32.store (local.get $starts) (local.get $to))
      (local.set $at (i32.add (local.get $at) (i32.const 8)))
      (local.set $starts (i32.add (local.get $starts) (i32.const 4)))
      (local.set $ends (i32.add (local.get $ends) (i32.const 4)))
      (br_if $values (local.tee $count (i32.sub (local.get $count) (i32.const 1))))))

  (func (export "fromFloats") (param $at i32) (param $count i32) (param $to i32)
    (loop $pairs
      (v128.store (local.get $to) (f64x2.promote_low_f32x4 (v128.load (local.get $at))))
      (local.set $at (i32.add (local.get $at) (i32.const 8)))
      (local.set $to (i32.add (local.get $to) (i32.const 16)))
      (br_if $pairs (i32.gt_s (local.tee $count (i32.sub (local.get $count) (i32.const 2))) (i32.const 0))))))
