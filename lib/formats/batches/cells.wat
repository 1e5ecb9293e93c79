;; Turns cells of text into typed columns, a whole column in each call. See column.ts for the arrays that it is given.
;; It takes the usual spelling of each type, and marks any other cell as unusual (state 2) for the parsers in schema/.
;; The input is at address 1024, and every position is relative to that.
(module
  (import "env" "memory" (memory 1))

  ;; At 0: the days of each month, from month 0. At 16: the days from 1 March to the first of each, as 16 bits.
  (data (i32.const 0) "\00\1f\1d\1f\1e\1f\1e\1f\1f\1e\1f\1e\1f")
  (data (i32.const 16) "\00\00\32\01\51\01\00\00\1f\00\3d\00\5c\00\7a\00\99\00\b8\00\d6\00\f5\00\13\01")

  ;; At 64: the powers of ten that a double holds exactly, 10^0 to 10^22.
  (func $fillPowers (local $at i32) (local $power f64)
    (local.set $power (f64.const 1))
    (loop $next
      (f64.store offset=64 (local.get $at) (local.get $power))
      (local.set $power (f64.mul (local.get $power) (f64.const 10)))
      (br_if $next (i32.le_u (local.tee $at (i32.add (local.get $at) (i32.const 8))) (i32.const 176)))))
  (start $fillPowers)

  ;; The first row from $row on whose byte in $states is $wanted, or $count.
  (func (export "find") (param $states i32) (param $row i32) (param $count i32) (param $wanted i32) (result i32)
    (local $found i32)
    (loop $next
      (local.set $found (i8x16.bitmask
        (i8x16.eq (v128.load (i32.add (local.get $states) (local.get $row))) (i8x16.splat (local.get $wanted)))))
      (local.set $row (i32.add (local.get $row) (i32.ctz (i32.or (local.get $found) (i32.const 0x10000)))))
      (br_if $next (i32.and (i32.eqz (local.get $found)) (i32.lt_u (local.get $row) (local.get $count)))))
    (select (local.get $row) (local.get $count) (i32.lt_u (local.get $row) (local.get $count))))

  (func (export "isAscii") (param $starts i32) (param $ends i32) (param $states i32) (param $count i32) (result i32)
    (local $row i32) (local $at i32) (local $end i32) (local $wide i32)
    (loop $nextRow
      (if (i32.eqz (i32.load8_u (i32.add (local.get $states) (local.get $row))))
        (then
          (local.set $at (i32.load (i32.add (local.get $starts) (i32.shl (local.get $row) (i32.const 2)))))
          (local.set $end (i32.load (i32.add (local.get $ends) (i32.shl (local.get $row) (i32.const 2)))))
          (loop $nextBlock
            (if (local.tee $wide (i8x16.bitmask (v128.load offset=1024 (local.get $at))))
              (then (if (i32.lt_u (i32.add (local.get $at) (i32.ctz (local.get $wide))) (local.get $end))
                (then (return (i32.const 0))))))
            (br_if $nextBlock (i32.lt_u (local.tee $at (i32.add (local.get $at) (i32.const 16))) (local.get $end))))))
      (br_if $nextRow (i32.lt_u (local.tee $row (i32.add (local.get $row) (i32.const 1))) (local.get $count))))
    (i32.const 1))

  ;; $kind is 0 for 32-bit integers up to $max, 1 for 64-bit ones, 2 for doubles, and 3 for decimals, which stay text.
  ;; Up to 16 digits are read at once, with no branch on their number.
  (func (export "numbers")
    (param $starts i32) (param $ends i32) (param $states i32) (param $values i32) (param $count i32)
    (param $kind i32) (param $max i32) (param $mark i32)
    (local $row i32) (local $start i32) (local $end i32) (local $length i32) (local $negative i32)
    (local $others i32) (local $point i32) (local $value i32) (local $number i64) (local $digits v128) (local $lanes v128)
    (local.set $lanes (v128.const i8x16 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15))
    (loop $nextRow
      (block $done
        (br_if $done (i32.load8_u (i32.add (local.get $states) (local.get $row))))
        (local.set $start (i32.load (i32.add (local.get $starts) (i32.shl (local.get $row) (i32.const 2)))))
        (local.set $end (i32.load (i32.add (local.get $ends) (i32.shl (local.get $row) (i32.const 2)))))
        (local.set $negative (i32.eq (i32.load8_u offset=1024 (local.get $start)) (i32.const 45)))
        (local.set $length (i32.sub (i32.sub (local.get $end) (local.get $start)) (local.get $negative)))
        (local.set $value (i32.add (local.get $values) (i32.shl (local.get $row) (i32.const 3))))
        (block $unusual
          (block $long
            (br_if $long (i32.gt_u (i32.sub (local.get $length) (i32.const 1)) (i32.const 15)))
            ;; The 16 bytes that end with the cell, with zeros before its first digit.
            (local.set $digits (v128.and
              (i8x16.sub (v128.load offset=1008 (local.get $end)) (v128.const i64x2 0x3030303030303030 0x3030303030303030))
              (i8x16.gt_s (local.get $lanes) (i8x16.splat (i32.sub (i32.const 15) (local.get $length))))))
            (local.set $others (i8x16.bitmask
              (i8x16.add_sat_u (local.get $digits) (v128.const i64x2 0x7676767676767676 0x7676767676767676))))
            (local.set $point (i32.const 15))
            (if (local.get $others)
              (then ;; One decimal mark between digits is taken out.
                (br_if $unusual (i32.lt_u (local.get $kind) (i32.const 2)))
                (br_if $long (i32.and (local.get $others) (i32.sub (local.get $others) (i32.const 1))))
                (br_if $long (i32.and (local.get $others)
                  (i32.or (i32.const 0x8000) (i32.shr_u (i32.const 0x10000) (local.get $length)))))
                (local.set $point (i32.ctz (local.get $others)))
                (br_if $long (i32.ne (i32.load8_u offset=1008 (i32.add (local.get $end) (local.get $point))) (local.get $mark)))
                (local.set $digits (i8x16.swizzle (local.get $digits) (i8x16.add (local.get $lanes)
                  (i8x16.gt_s (i8x16.splat (i32.add (local.get $point) (i32.const 1))) (local.get $lanes)))))))
            ;; Neighbours are joined into numbers of 2, 4, 8 and 16 digits.
            (local.set $digits (i32x4.dot_i16x8_s
              (i16x8.shr_u (i16x8.mul (local.get $digits) (v128.const i16x8 2561 2561 2561 2561 2561 2561 2561 2561)) (i32.const 8))
              (v128.const i16x8 100 1 100 1 100 1 100 1)))
            (local.set $number (i64x2.extract_lane 0 (i32x4.dot_i16x8_s
              (i16x8.narrow_i32x4_u (local.get $digits) (local.get $digits))
              (v128.const i16x8 10000 1 10000 1 10000 1 10000 1))))
            (local.set $number (i64.add (i64.shr_u (local.get $number) (i64.const 32))
              (i64.mul (i64.extend_i32_u (i32.wrap_i64 (local.get $number))) (i64.const 100000000))))

            (if (i32.eqz (local.get $kind))
              (then
                (br_if $unusual (i64.gt_u (local.get $number) (i64.extend_i32_u (local.get $max))))
                (i64.store32 (i32.add (local.get $values) (i32.shl (local.get $row) (i32.const 2)))
                  (select (i64.sub (i64.const 0) (local.get $number)) (local.get $number) (local.get $negative)))
                (br $done)))
            (if (i32.eq (local.get $kind) (i32.const 1))
              (then
                (i64.store (local.get $value)
                  (select (i64.sub (i64.const 0) (local.get $number)) (local.get $number) (local.get $negative)))
                (br $done)))
            ;; With a mark there are at most 15 digits, so both operands are exact and the one division rounds correctly.
            (i64.store (local.get $value) (i64.or
              (i64.shl (i64.extend_i32_u (local.get $negative)) (i64.const 63))
              (i64.reinterpret_f64 (f64.div (f64.convert_i64_s (local.get $number))
                (f64.load offset=64 (i32.shl (i32.sub (i32.const 15) (local.get $point)) (i32.const 3)))))))
            (br $done))
          (br_if $unusual (i32.gt_u (i32.sub (local.get $kind) (i32.const 1)) (i32.const 1)))
          (br_if $done (call $longNumber (i32.add (local.get $start) (local.get $negative)) (local.get $end)
            (local.get $negative) (select (local.get $mark) (i32.const -1) (i32.eq (local.get $kind) (i32.const 2)))
            (local.get $value))))
        (i32.store8 (i32.add (local.get $states) (local.get $row)) (i32.const 2)))
      (br_if $nextRow (i32.lt_u (local.tee $row (i32.add (local.get $row) (i32.const 1))) (local.get $count)))))

  ;; Stores a number of up to 19 digits at $value, or returns 0. It is a double, unless $mark is -1.
  (func $longNumber (param $at i32) (param $end i32) (param $negative i32) (param $mark i32) (param $value i32) (result i32)
    (local $first i32) (local $digit i32) (local $point i32) (local $power i32) (local $number i64) (local $double f64)
    (local.set $first (local.get $at))
    (block $digitsDone
      (loop $next
        (br_if $digitsDone (i32.ge_s (local.get $at) (local.get $end)))
        (local.set $digit (i32.sub (i32.load8_u offset=1024 (local.get $at)) (i32.const 48)))
        (if (i32.le_u (local.get $digit) (i32.const 9))
          (then
            (if (i64.ge_u (local.get $number) (i64.const 922337203685477580)) (then (return (i32.const 0))))
            (local.set $number (i64.add (i64.mul (local.get $number) (i64.const 10)) (i64.extend_i32_u (local.get $digit)))))
          (else
            (br_if $digitsDone (i32.or (local.get $point) (i32.eq (local.get $at) (local.get $first))))
            (br_if $digitsDone (i32.ne (i32.add (local.get $digit) (i32.const 48)) (local.get $mark)))
            (local.set $point (i32.add (local.get $at) (i32.const 1)))))
        (local.set $at (i32.add (local.get $at) (i32.const 1)))
        (br $next)))
    (if (i32.eq (local.get $at) (local.get $first)) (then (return (i32.const 0))))
    (if (i32.lt_s (local.get $mark) (i32.const 0))
      (then
        (i64.store (local.get $value)
          (select (i64.sub (i64.const 0) (local.get $number)) (local.get $number) (local.get $negative)))
        (return (i32.eq (local.get $at) (local.get $end)))))
    (if (i32.lt_u (local.get $at) (local.get $end)) (then (local.set $power (call $exponent (local.get $at) (local.get $end)))))
    (if (local.get $point) (then (local.set $power (i32.sub (local.get $power) (i32.sub (local.get $at) (local.get $point))))))
    (local.set $double (call $scaled (local.get $number) (local.get $power)))
    (f64.store (local.get $value) (select (f64.neg (local.get $double)) (local.get $double) (local.get $negative)))
    (f64.eq (local.get $double) (local.get $double)))

  ;; Reads `e-07`, with one or two digits. Anything else gives a power that is far too small.
  (func $exponent (param $at i32) (param $end i32) (result i32) (local $sign i32) (local $digit i32) (local $power i32)
    (block $invalid
      (br_if $invalid (i32.ne (i32.or (i32.load8_u offset=1024 (local.get $at)) (i32.const 32)) (i32.const 101)))
      (local.set $sign (i32.load8_u offset=1025 (local.get $at)))
      (local.set $at (i32.add (i32.add (local.get $at) (i32.const 1))
        (i32.or (i32.eq (local.get $sign) (i32.const 43)) (i32.eq (local.get $sign) (i32.const 45)))))
      (br_if $invalid (i32.gt_u (i32.sub (i32.sub (local.get $end) (local.get $at)) (i32.const 1)) (i32.const 1)))
      (loop $next
        (br_if $invalid (i32.gt_u (local.tee $digit (i32.sub (i32.load8_u offset=1024 (local.get $at)) (i32.const 48))) (i32.const 9)))
        (local.set $power (i32.add (i32.mul (local.get $power) (i32.const 10)) (local.get $digit)))
        (br_if $next (i32.lt_u (local.tee $at (i32.add (local.get $at) (i32.const 1))) (local.get $end))))
      (return (select (i32.sub (i32.const 0) (local.get $power)) (local.get $power) (i32.eq (local.get $sign) (i32.const 45)))))
    (i32.const -1000))

  ;; The double nearest to $number * 10^$power, or NaN where that is not sure.
  (func $scaled (param $number i64) (param $power i32) (result f64)
    (local $high f64) (local $ten f64) (local $quotient f64) (local $product f64) (local $rest f64) (local $result f64)
    (if (i32.gt_u (i32.add (local.get $power) (i32.const 22)) (i32.const 44)) (then (return (f64.const nan))))
    (local.set $high (f64.convert_i64_s (local.get $number)))
    (if (i32.gt_s (local.get $power) (i32.const 0))
      (then (return (select
        (f64.mul (local.get $high) (f64.load offset=64 (i32.shl (local.get $power) (i32.const 3))))
        (f64.const nan)
        (i64.le_u (local.get $number) (i64.const 0x20000000000000))))))
    (local.set $ten (f64.load offset=64 (i32.mul (local.get $power) (i32.const -8))))
    (local.set $quotient (f64.div (local.get $high) (local.get $ten)))
    (local.set $product (f64.mul (local.get $quotient) (local.get $ten)))
    ;; What the quotient lacks: the division's remainder, and the digits that $high has no room for.
    (local.set $rest (f64.div
      (f64.add
        (f64.sub (f64.sub (local.get $high) (local.get $product)) (call $productError (local.get $quotient) (local.get $ten)))
        (f64.convert_i64_s (i64.sub (local.get $number) (i64.trunc_sat_f64_u (local.get $high)))))
      (local.get $ten)))
    ;; $rest is right to 51 bits, so the sum is right if a far larger error either way would not change it.
    (local.tee $result (f64.add (local.get $quotient) (f64.mul (local.get $rest) (f64.const 0x1.0000000001p0))))
    (f64.const nan)
    (select (f64.eq (local.get $result) (f64.add (local.get $quotient) (f64.mul (local.get $rest) (f64.const 0x0.ffffffffffp0))))))

  ;; What rounding takes from $a * $b, exactly. Each factor is cut into two halves, whose products are exact (Dekker).
  (func $productError (param $a f64) (param $b f64) (result f64)
    (local $aHigh f64) (local $aLow f64) (local $bHigh f64) (local $bLow f64)
    (local.set $aHigh (f64.mul (local.get $a) (f64.const 134217729)))
    (local.set $aHigh (f64.sub (local.get $aHigh) (f64.sub (local.get $aHigh) (local.get $a))))
    (local.set $aLow (f64.sub (local.get $a) (local.get $aHigh)))
    (local.set $bHigh (f64.mul (local.get $b) (f64.const 134217729)))
    (local.set $bHigh (f64.sub (local.get $bHigh) (f64.sub (local.get $bHigh) (local.get $b))))
    (local.set $bLow (f64.sub (local.get $b) (local.get $bHigh)))
    (f64.sub (f64.mul (local.get $aHigh) (local.get $bHigh)) (f64.mul (local.get $a) (local.get $b)))
    (f64.add (f64.mul (local.get $aHigh) (local.get $bLow)))
    (f64.add (f64.mul (local.get $aLow) (local.get $bHigh)))
    (f64.add (f64.mul (local.get $aLow) (local.get $bLow))))

  ;; Takes 1, 0, and t, f, true and false in any case.
  (func (export "booleans") (param $starts i32) (param $ends i32) (param $states i32) (param $values i32) (param $count i32)
    (local $row i32) (local $start i32) (local $length i32) (local $word i64) (local $isTrue i32) (local $isFalse i32)
    (loop $nextRow
      (if (i32.eqz (i32.load8_u (i32.add (local.get $states) (local.get $row))))
        (then
          (local.set $start (i32.load (i32.add (local.get $starts) (i32.shl (local.get $row) (i32.const 2)))))
          (local.set $length
            (i32.sub (i32.load (i32.add (local.get $ends) (i32.shl (local.get $row) (i32.const 2)))) (local.get $start)))
          ;; Only bytes of 64 and up are made lower case. The length tells "t" from "t" and a NUL.
          (local.set $word (i64.load offset=1024 (local.get $start)))
          (local.set $word (i64.or (i64.shl (i64.extend_i32_u (local.get $length)) (i64.const 40)) (i64.and
            (i64.or (local.get $word) (i64.shr_u (i64.and (local.get $word) (i64.const 0x4040404040)) (i64.const 1)))
            (i64.sub (i64.shl (i64.const 1) (i64.extend_i32_u (i32.shl (local.get $length) (i32.const 3)))) (i64.const 1)))))
          (local.set $isTrue (i32.or (i64.eq (local.get $word) (i64.const 0x040065757274))
            (i32.or (i64.eq (local.get $word) (i64.const 0x010000000031)) (i64.eq (local.get $word) (i64.const 0x010000000074)))))
          (local.set $isFalse (i32.or (i64.eq (local.get $word) (i64.const 0x0565736c6166))
            (i32.or (i64.eq (local.get $word) (i64.const 0x010000000030)) (i64.eq (local.get $word) (i64.const 0x010000000066)))))
          (i32.store8 (i32.add (local.get $values) (local.get $row)) (local.get $isTrue))
          (if (i32.or (i32.gt_u (local.get $length) (i32.const 5)) (i32.eq (local.get $isTrue) (local.get $isFalse)))
            (then (i32.store8 (i32.add (local.get $states) (local.get $row)) (i32.const 2))))))
      (br_if $nextRow (i32.lt_u (local.tee $row (i32.add (local.get $row) (i32.const 1))) (local.get $count)))))

  ;; Takes `2024-03-05`, alone or before a time, as milliseconds since 1970.
  (func (export "dates") (param $starts i32) (param $ends i32) (param $states i32) (param $values i32) (param $count i32)
    (local $row i32) (local $start i32) (local $end i32) (local $word i64) (local $time f64)
    (local $year i32) (local $month i32) (local $day i32) (local $centuries i32)
    (loop $nextRow
      (block $done
        (br_if $done (i32.load8_u (i32.add (local.get $states) (local.get $row))))
        (local.set $start (i32.load (i32.add (local.get $starts) (i32.shl (local.get $row) (i32.const 2)))))
        (local.set $end (i32.load (i32.add (local.get $ends) (i32.shl (local.get $row) (i32.const 2)))))
        (block $unusual
          ;; Against `0000-00-`, digits leave their values and the dashes leave zero.
          (local.set $word (i64.xor (i64.load offset=1024 (local.get $start)) (i64.const 0x2d30302d30303030)))
          (local.set $day (i32.xor (i32.load16_u offset=1032 (local.get $start)) (i32.const 0x3030)))
          (br_if $unusual (i64.ne (i64.const 0) (i64.and (i64.const 0x8080808080808080)
            (i64.or (local.get $word) (i64.add (local.get $word) (i64.const 0x7f76767f76767676))))))
          (br_if $unusual (i32.and (i32.const 0x8080) (i32.or (local.get $day) (i32.add (local.get $day) (i32.const 0x7676)))))
          ;; Each byte becomes the two-digit number that starts there.
          (local.set $word (i64.add (i64.mul (local.get $word) (i64.const 10)) (i64.shr_u (local.get $word) (i64.const 8))))
          (local.set $year (i32.add
            (i32.mul (i32.and (i32.wrap_i64 (local.get $word)) (i32.const 255)) (i32.const 100))
            (i32.and (i32.shr_u (i32.wrap_i64 (local.get $word)) (i32.const 16)) (i32.const 255))))
          (local.set $month (i32.and (i32.wrap_i64 (i64.shr_u (local.get $word) (i64.const 40))) (i32.const 255)))
          (local.set $day (i32.and (i32.shr_u (i32.mul (local.get $day) (i32.const 2561)) (i32.const 8)) (i32.const 255)))
          (br_if $unusual (i32.gt_u (local.get $month) (i32.const 12)))
          (br_if $unusual (i32.ge_u (i32.sub (local.get $day) (i32.const 1)) (i32.load8_u (local.get $month))))
          (if (i32.eq (i32.or (i32.shl (local.get $month) (i32.const 8)) (local.get $day)) (i32.const 0x21d))
            (then (br_if $unusual (i32.and (local.get $year) ;; Is there a 29 February?
              (select (i32.const 3) (i32.const 15) (i32.rem_u (local.get $year) (i32.const 100)))))))
          ;; Years that start in March end with their leap day. The extra 400 keep them positive.
          (local.set $year (i32.sub (i32.add (local.get $year) (i32.const 400)) (i32.lt_u (local.get $month) (i32.const 3))))
          (local.set $centuries (i32.shr_u (i32.mul (local.get $year) (i32.const 5243)) (i32.const 19)))
          (i32.shr_u (i32.mul (local.get $year) (i32.const 1461)) (i32.const 2))
          (i32.add (i32.sub (i32.shr_u (local.get $centuries) (i32.const 2)) (local.get $centuries)))
          (i32.add (i32.load16_u offset=16 (i32.shl (local.get $month) (i32.const 1))))
          (i32.add (i32.sub (local.get $day) (i32.const 865566)))
          (local.set $time (f64.mul (f64.convert_i32_s) (f64.const 86400000)))
          (if (i32.ne (local.tee $start (i32.add (local.get $start) (i32.const 10))) (local.get $end))
            (then
              (local.set $time (f64.add (local.get $time) (call $timeOfDay (local.get $start) (local.get $end))))
              (br_if $unusual (f64.ne (local.get $time) (local.get $time)))))
          (f64.store (i32.add (local.get $values) (i32.shl (local.get $row) (i32.const 3))) (local.get $time))
          (br $done))
        (i32.store8 (i32.add (local.get $states) (local.get $row)) (i32.const 2)))
      (br_if $nextRow (i32.lt_u (local.tee $row (i32.add (local.get $row) (i32.const 1))) (local.get $count)))))

  ;; The milliseconds of `T14:00` or ` 14:00:00`, with any fraction, and `Z`, `+01` or `-01:30`. All else is NaN.
  (func $timeOfDay (param $at i32) (param $end i32) (result f64)
    (local $byte i32) (local $word i64) (local $time i32) (local $part i32) (local $weight i32)
    (block $invalid
      (br_if $invalid (i32.lt_s (i32.sub (local.get $end) (local.get $at)) (i32.const 6)))
      (local.set $byte (i32.load8_u offset=1024 (local.get $at)))
      (br_if $invalid (i32.and (i32.ne (local.get $byte) (i32.const 84)) (i32.ne (local.get $byte) (i32.const 32))))
      (local.set $word (i64.xor (i64.load offset=1025 (local.get $at)) (i64.const 0x30303a30303a3030)))
      (if (i32.eq (i32.add (local.get $at) (i32.const 6)) (local.get $end))
        (then (local.set $word (i64.and (local.get $word) (i64.const 0xffffffffff))) (local.set $at (local.get $end)))
        (else (local.set $at (i32.add (local.get $at) (i32.const 9)))))
      (br_if $invalid (i32.lt_s (local.tee $time (call $clock (local.get $word))) (i32.const 0)))
      (if (i32.and (i32.lt_u (local.get $at) (local.get $end)) (i32.eq (i32.load8_u offset=1024 (local.get $at)) (i32.const 46)))
        (then
          (local.set $weight (i32.const 100))
          (block $fractionDone
            (loop $next
              (br_if $fractionDone (i32.eq (local.tee $at (i32.add (local.get $at) (i32.const 1))) (local.get $end)))
              (local.set $part (i32.sub (i32.load8_u offset=1024 (local.get $at)) (i32.const 48)))
              (br_if $fractionDone (i32.gt_u (local.get $part) (i32.const 9)))
              (local.set $time (i32.add (local.get $time) (i32.mul (local.get $part) (local.get $weight))))
              (local.set $weight (i32.div_u (local.get $weight) (i32.const 10)))
              (br $next)))
          (br_if $invalid (i32.eq (local.get $weight) (i32.const 100)))))
      (local.set $byte (i32.load8_u offset=1024 (local.get $at)))
      (local.set $part (i32.sub (local.get $end) (local.get $at)))
      (if (i32.or (i32.eqz (local.get $part)) (i32.and (i32.eq (local.get $part) (i32.const 1)) (i32.eq (local.get $byte) (i32.const 90))))
        (then (return (f64.convert_i32_s (local.get $time)))))
      (br_if $invalid (i32.and (i32.ne (local.get $part) (i32.const 3)) (i32.ne (local.get $part) (i32.const 6))))
      (br_if $invalid (i32.and (i32.ne (local.get $byte) (i32.const 43)) (i32.ne (local.get $byte) (i32.const 45))))
      (local.set $part (call $clock (i64.and (i64.xor (i64.load offset=1025 (local.get $at)) (i64.const 0x30303a3030))
        (select (i64.const 0xffff) (i64.const 0xffffffffff) (i32.eq (local.get $part) (i32.const 3))))))
      (br_if $invalid (i32.lt_s (local.get $part) (i32.const 0)))
      ;; The codes of + and - lie on either side of 44.
      (return (f64.convert_i32_s (i32.add (local.get $time) (i32.mul (local.get $part) (i32.sub (local.get $byte) (i32.const 44)))))))
    (f64.const nan))

  ;; The milliseconds of `14:00:00`, given as its difference from `00:00:00`, or -1.
  (func $clock (param $word i64) (result i32) (local $hour i32)
    (if (i64.ne (i64.const 0) (i64.and (i64.const 0x8080808080808080)
        (i64.or (local.get $word) (i64.add (local.get $word) (i64.const 0x767a7f767a7f7676)))))
      (then (return (i32.const -1))))
    (local.set $word (i64.add (i64.mul (local.get $word) (i64.const 10)) (i64.shr_u (local.get $word) (i64.const 8))))
    (local.set $hour (i32.and (i32.wrap_i64 (local.get $word)) (i32.const 255)))
    (i32.mul (local.get $hour) (i32.const 3600000))
    (i32.add (i32.mul (i32.shr_u (i32.wrap_i64 (local.get $word)) (i32.const 24)) (i32.const 60000)))
    (i32.add (i32.mul (i32.and (i32.wrap_i64 (i64.shr_u (local.get $word) (i64.const 48))) (i32.const 255)) (i32.const 1000)))
    (select (i32.const -1) (i32.lt_u (local.get $hour) (i32.const 24)))))
