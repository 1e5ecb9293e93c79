;; Checks lines of JSON, and finds the value of each field of a schema. A line that it is not sure of is left to JavaScript.
;; The input is at address 1024, with 64 zeros after it, and every position is relative to that.
;;
;; Each field is a node, which batch-scanner.ts lays out. A value that belongs to no field has the node 0.
;;    0 kind       1 string, 2 string or bare word, 3 row, 4 array
;;    4 required   1 if it cannot be null
;;    8 starts, 12 ends, 16 states: its column
;;   20 child      a row's first member, or an array's item
;;   24 sibling    the next member of its row, or 0
;;   28 limit      how many members a row requires, or how many items an array's column holds
;;   32 opening    `"key":`      These three are an address and, after it, a length.
;;   40 key
;;   48 loose key  in lower case, without spaces, _ and -
;;   56 isShared   1 if a sibling has the same loose key
;;   60 count      an array's items so far
;;   64 seen in    the object in which this member was last found
;;   68 first, 72 next: the members that came first in this row, and after this member, the last time
(module
  (import "env" "memory" (memory 1))
  (import "env" "root" (global $root i32))
  (import "env" "recordStarts" (global $recordStarts i32))
  (import "env" "unusual" (global $unusual i32))
  ;; Room for one loose key of 256 bytes.
  (import "env" "scratch" (global $scratch i32))

  (global $objects (mut i32) (i32.const 0))
  (global $isFull (mut i32) (i32.const 0))
  ;; Where the text of the last string ends, once it is unescaped.
  (global $textEnd (mut i32) (i32.const 0))

  ;; The input is whole lines. Returns how many it read: up to $capacity, and fewer once an array's column is full.
  (func (export "scan") (param $length i32) (param $capacity i32) (result i32)
    (local $start i32) (local $end i32) (local $found i32) (local $row i32) (local $bytes v128)
    (global.set $isFull (i32.const 0))
    (loop $nextLine
      (local.set $end (local.get $start))
      (loop $nextBlock
        (local.set $bytes (v128.load offset=1024 (local.get $end)))
        (local.set $found (i8x16.bitmask (v128.or
          (i8x16.eq (local.get $bytes) (i8x16.splat (i32.const 10))) (i8x16.eq (local.get $bytes) (i8x16.splat (i32.const 13))))))
        (if (i32.eqz (local.get $found)) (then (local.set $end (i32.add (local.get $end) (i32.const 16))) (br $nextBlock))))
      (local.set $end (i32.add (local.get $end) (i32.ctz (local.get $found))))
      (local.set $found (call $value (global.get $root) (local.get $start) (local.get $row) (i32.const 0)))
      (i32.store8 (i32.add (global.get $unusual) (local.get $row)) (i32.ne (local.get $found) (local.get $end)))
      (local.set $start (i32.add (i32.add (local.get $end) (i32.const 1))
        (i32.eq (i32.load16_u offset=1024 (local.get $end)) (i32.const 0x0a0d))))
      (local.set $row (i32.add (local.get $row) (i32.const 1)))
      (i32.store (i32.add (global.get $recordStarts) (i32.shl (local.get $row) (i32.const 2))) (local.get $start))
      (br_if $nextLine (i32.and (i32.eqz (global.get $isFull))
        (i32.and (i32.lt_u (local.get $start) (local.get $length)) (i32.lt_u (local.get $row) (local.get $capacity))))))
    (local.get $row))

  ;; Reads a value and the spaces around it, and returns where they end. Like the functions below, it fails with -1.
  (func $value (param $node i32) (param $at i32) (param $row i32) (param $depth i32) (result i32)
    (local $byte i32) (local $kind i32) (local $start i32) (local $end i32) (local $bytes v128)
    (block $failed
      (local.set $kind (select (i32.load (local.get $node)) (i32.const 0) (local.get $node)))
      (if (i32.le_u (local.tee $byte (i32.load8_u offset=1024 (local.get $at))) (i32.const 32))
        (then (local.set $byte (i32.load8_u offset=1024 (local.tee $at (call $skipSpaces (local.get $at)))))))
      (block $stored
        (block $found
          (if (i32.eq (local.get $byte) (i32.const 34))
            (then
              (br_if $failed (i32.gt_u (local.get $kind) (i32.const 2)))
              (local.set $end (local.tee $start (i32.add (local.get $at) (i32.const 1))))
              (loop $nextBlock
                (local.set $bytes (v128.load offset=1024 (local.get $end)))
                (local.set $byte (i8x16.bitmask (v128.or (i8x16.le_u (local.get $bytes) (i8x16.splat (i32.const 31))) (v128.or
                  (i8x16.eq (local.get $bytes) (i8x16.splat (i32.const 34))) (i8x16.eq (local.get $bytes) (i8x16.splat (i32.const 92)))))))
                (if (i32.eqz (local.get $byte)) (then (local.set $end (i32.add (local.get $end) (i32.const 16))) (br $nextBlock))))
              (local.set $at (i32.add (local.tee $end (i32.add (local.get $end) (i32.ctz (local.get $byte)))) (i32.const 1)))
              (br_if $found (i32.eq (i32.load8_u offset=1024 (local.get $end)) (i32.const 34)))
              (br_if $failed (i32.lt_s (local.tee $at (call $unescape (local.get $end))) (i32.const 0)))
              (local.set $end (global.get $textEnd))
              (br $found)))
          (if (i32.eq (i32.or (local.get $byte) (i32.const 32)) (i32.const 123))
            (then
              (br_if $failed (i32.gt_u (local.tee $depth (i32.add (local.get $depth) (i32.const 1))) (i32.const 64)))
              (if (i32.eq (local.get $byte) (i32.const 123))
                (then
                  (br_if $failed (select (i32.ne (local.get $kind) (i32.const 3)) (i32.const 0) (local.get $node)))
                  (local.set $at (call $object (local.get $node) (local.get $at) (local.get $row) (local.get $depth))))
                (else
                  (br_if $failed (select (i32.ne (local.get $kind) (i32.const 4)) (i32.const 0) (local.get $node)))
                  (local.set $start (i32.load offset=60 (local.get $node)))
                  (local.set $at (call $array (local.get $node) (local.get $at) (local.get $depth)))
                  (local.set $end (i32.load offset=60 (local.get $node)))))
              (br_if $failed (i32.lt_s (local.get $at) (i32.const 0)))
              (br $found)))
          (local.set $byte (i32.load offset=1024 (local.tee $start (local.get $at))))
          (if (i32.eq (local.get $byte) (i32.const 0x6c6c756e)) ;; null, which every cell is to begin with
            (then
              (br_if $failed (select (i32.load offset=4 (local.get $node)) (i32.const 0) (local.get $node)))
              (local.set $at (i32.add (local.get $at) (i32.const 4)))
              (br $stored)))
          (br_if $failed (select (i32.ne (local.get $kind) (i32.const 2)) (i32.const 0) (local.get $node)))
          (local.set $end (local.tee $at (i32.add (local.get $start) (i32.const 4))))
          (br_if $found (i32.eq (local.get $byte) (i32.const 0x65757274))) ;; true
          (local.set $end (local.tee $at (i32.add (local.get $start) (i32.const 5))))
          (br_if $found (i32.and (i32.eq (local.get $byte) (i32.const 0x736c6166)) ;; false
            (i32.eq (i32.load8_u offset=1028 (local.get $start)) (i32.const 101))))
          (br_if $failed (i32.lt_s (local.tee $end (local.tee $at (call $number (local.get $start)))) (i32.const 0))))
        (br_if $stored (i32.eqz (local.get $node)))
        (i32.store (i32.add (i32.load offset=8 (local.get $node)) (i32.shl (local.get $row) (i32.const 2))) (local.get $start))
        (i32.store (i32.add (i32.load offset=12 (local.get $node)) (i32.shl (local.get $row) (i32.const 2))) (local.get $end))
        (i32.store8 (i32.add (i32.load offset=16 (local.get $node)) (local.get $row)) (i32.const 0)))
      (if (i32.le_u (i32.load8_u offset=1024 (local.get $at)) (i32.const 32)) (then (return (call $skipSpaces (local.get $at)))))
      (return (local.get $at)))
    (i32.const -1))

  (func $object (param $node i32) (param $at i32) (param $row i32) (param $depth i32) (result i32)
    (local $object i32) (local $guess i32) (local $member i32) (local $length i32) (local $required i32) (local $byte i32)
    (global.set $objects (local.tee $object (i32.add (global.get $objects) (i32.const 1))))
    (local.set $guess (i32.add (local.get $node) (i32.const 68)))
    (block $failed
      (block $closed
        (if (i32.le_u (i32.load8_u offset=1024 (local.tee $at (i32.add (local.get $at) (i32.const 1)))) (i32.const 32))
          (then (local.set $at (call $skipSpaces (local.get $at)))))
        (br_if $closed (i32.eq (i32.load8_u offset=1024 (local.get $at)) (i32.const 125)))
        (loop $nextMember
          (block $named
            ;; Keys mostly come in the order of the last line.
            (if (local.tee $member (select (i32.load (local.get $guess)) (i32.const 0) (local.get $node)))
              (then
                (local.set $length (i32.load offset=36 (local.get $member)))
                (local.set $byte (i32.ctz (i32.xor (i32.const -1) (i8x16.bitmask
                  (i8x16.eq (v128.load offset=1024 (local.get $at)) (v128.load (i32.load offset=32 (local.get $member))))))))
                (if (i32.and (i32.eq (local.get $byte) (i32.const 16)) (i32.gt_u (local.get $length) (i32.const 16)))
                  (then (local.set $byte (i32.mul (local.get $length) (call $matches
                    (i32.add (local.get $member) (i32.const 32)) (i32.add (local.get $at) (i32.const 1024)) (local.get $length))))))
                (if (i32.ge_u (local.get $byte) (local.get $length))
                  (then (local.set $at (i32.add (local.get $at) (local.get $length))) (br $named)))))
            (br_if $failed (i32.ne (i32.load8_u offset=1024 (local.get $at)) (i32.const 34)))
            (local.set $byte (i32.add (local.get $at) (i32.const 1)))
            (br_if $failed (i32.lt_s (local.tee $at (call $unescape (local.get $byte))) (i32.const 0)))
            (local.set $at (i32.add (call $skipSpaces (local.get $at)) (i32.const 1)))
            (br_if $failed (i32.ne (i32.load8_u offset=1023 (local.get $at)) (i32.const 58)))
            (br_if $named (i32.eqz (local.get $node)))
            (local.set $member (call $memberNamed (local.get $node) (local.get $byte) (global.get $textEnd)))
            (br_if $failed (i32.lt_s (local.get $member) (i32.const 0)))
            (if (local.get $member) (then (i32.store (local.get $guess) (local.get $member)))))
          (if (local.get $member)
            (then
              (br_if $failed (i32.eq (i32.load offset=64 (local.get $member)) (local.get $object)))
              (i32.store offset=64 (local.get $member) (local.get $object))
              (local.set $required (i32.add (local.get $required) (i32.load offset=4 (local.get $member))))
              (local.set $guess (i32.add (local.get $member) (i32.const 72)))))
          (local.set $at (call $value (local.get $member) (local.get $at) (local.get $row) (local.get $depth)))
          (br_if $failed (i32.lt_s (local.get $at) (i32.const 0)))
          (br_if $closed (i32.eq (local.tee $byte (i32.load8_u offset=1024 (local.get $at))) (i32.const 125)))
          (br_if $failed (i32.ne (local.get $byte) (i32.const 44)))
          (local.set $at (i32.add (i32.add (local.get $at) (i32.const 1)) (i32.eq (i32.load8_u offset=1025 (local.get $at)) (i32.const 32))))
          (br $nextMember)))
      (br_if $failed (select (i32.ne (local.get $required) (i32.load offset=28 (local.get $node))) (i32.const 0) (local.get $node)))
      (return (i32.add (local.get $at) (i32.const 1))))
    (i32.const -1))

  (func $array (param $node i32) (param $at i32) (param $depth i32) (result i32) (local $item i32) (local $row i32) (local $byte i32)
    (local.set $item (select (i32.load offset=20 (local.get $node)) (i32.const 0) (local.get $node)))
    (local.set $at (call $skipSpaces (i32.add (local.get $at) (i32.const 1))))
    (if (i32.eq (i32.load8_u offset=1024 (local.get $at)) (i32.const 93)) (then (return (i32.add (local.get $at) (i32.const 1)))))
    (block $failed
      (loop $nextItem
        (if (local.get $node)
          (then
            (if (i32.eq (local.tee $row (i32.load offset=60 (local.get $node))) (i32.load offset=28 (local.get $node)))
              (then (global.set $isFull (i32.const 1)) (br $failed)))
            (i32.store offset=60 (local.get $node) (i32.add (local.get $row) (i32.const 1)))))
        (local.set $at (call $value (local.get $item) (local.get $at) (local.get $row) (local.get $depth)))
        (br_if $failed (i32.lt_s (local.get $at) (i32.const 0)))
        (local.set $byte (i32.load8_u offset=1024 (local.get $at)))
        (local.set $at (i32.add (local.get $at) (i32.const 1)))
        (br_if $nextItem (i32.eq (local.get $byte) (i32.const 44))))
      (if (i32.eq (local.get $byte) (i32.const 93)) (then (return (local.get $at)))))
    (i32.const -1))

  ;; The member of a row that has this key, exactly or loosely, or 0 if none has.
  (func $memberNamed (param $node i32) (param $at i32) (param $end i32) (result i32) (local $member i32) (local $length i32) (local $byte i32)
    (local.set $member (call $find (local.get $node) (i32.const 40)
      (i32.add (local.get $at) (i32.const 1024)) (i32.sub (local.get $end) (local.get $at))))
    (if (local.get $member) (then (return (local.get $member))))
    (block $failed
      (br_if $failed (i32.gt_u (i32.sub (local.get $end) (local.get $at)) (i32.const 256)))
      (block $loosened
        (loop $next
          (br_if $loosened (i32.eq (local.get $at) (local.get $end)))
          ;; Control characters, all past ASCII and the apostrophe of an escaped formula have rules of their own.
          (br_if $failed (i32.lt_s (local.tee $byte (i32.load8_s offset=1024 (local.get $at))) (i32.const 32)))
          (br_if $failed (i32.eq (local.get $byte) (i32.const 39)))
          (i32.store8 (i32.add (global.get $scratch) (local.get $length)) (i32.or (local.get $byte)
            (i32.shl (i32.lt_u (i32.sub (local.get $byte) (i32.const 65)) (i32.const 26)) (i32.const 5))))
          (local.set $length (i32.add (local.get $length) (i32.and (i32.ne (local.get $byte) (i32.const 32))
            (i32.and (i32.ne (local.get $byte) (i32.const 45)) (i32.ne (local.get $byte) (i32.const 95))))))
          (local.set $at (i32.add (local.get $at) (i32.const 1)))
          (br $next)))
      (local.set $member (call $find (local.get $node) (i32.const 48) (global.get $scratch) (local.get $length)))
      (br_if $failed (select (i32.load offset=56 (local.get $member)) (i32.const 0) (local.get $member)))
      (return (local.get $member)))
    (i32.const -1))

  ;; The first member whose text at $offset in its node is these bytes, or 0.
  (func $find (param $node i32) (param $offset i32) (param $address i32) (param $length i32) (result i32) (local $member i32)
    (local.set $member (i32.load offset=20 (local.get $node)))
    (loop $next
      (if (i32.eq (i32.load offset=4 (i32.add (local.get $member) (local.get $offset))) (local.get $length))
        (then (if (call $matches (i32.add (local.get $member) (local.get $offset)) (local.get $address) (local.get $length))
          (then (return (local.get $member))))))
      (br_if $next (local.tee $member (i32.load offset=24 (local.get $member)))))
    (i32.const 0))

  ;; Whether the bytes at $address equal those whose address is stored at $text.
  (func $matches (param $text i32) (param $address i32) (param $length i32) (result i32) (local $same i32) (local $count i32)
    (local.set $text (i32.load (local.get $text)))
    (loop $nextBlock
      (local.set $count (i32.ctz (i32.xor (i32.const -1) (i8x16.bitmask (i8x16.eq
        (v128.load (i32.add (local.get $text) (local.get $same))) (v128.load (i32.add (local.get $address) (local.get $same))))))))
      (local.set $same (i32.add (local.get $same) (local.get $count)))
      (br_if $nextBlock (i32.and (i32.eq (local.get $count) (i32.const 16)) (i32.lt_u (local.get $same) (local.get $length)))))
    (i32.ge_u (local.get $same) (local.get $length)))

  ;; Reads the rest of a string, and replaces its escapes in place. Half of a surrogate pair fails, as UTF-8 has none.
  (func $unescape (param $at i32) (result i32) (local $to i32) (local $code i32) (local $low i32) (local $more i32)
    (local.set $to (local.get $at))
    (block $failed
      (loop $next
        (local.set $code (i32.load8_u offset=1024 (local.get $at)))
        (local.set $at (i32.add (local.get $at) (i32.const 1)))
        (if (i32.eq (local.get $code) (i32.const 34)) (then (global.set $textEnd (local.get $to)) (return (local.get $at))))
        (br_if $failed (i32.lt_u (local.get $code) (i32.const 32)))
        (block $oneByte
          (br_if $oneByte (i32.ne (local.get $code) (i32.const 92)))
          (local.set $low (i32.load8_u offset=1024 (local.get $at)))
          (local.set $at (i32.add (local.get $at) (i32.const 1)))
          (local.set $code (local.get $low))
          (br_if $oneByte (i32.or (i32.eq (local.get $low) (i32.const 34))
            (i32.or (i32.eq (local.get $low) (i32.const 92)) (i32.eq (local.get $low) (i32.const 47)))))
          (local.set $code (i32.const 10)) (br_if $oneByte (i32.eq (local.get $low) (i32.const 110)))
          (local.set $code (i32.const 9)) (br_if $oneByte (i32.eq (local.get $low) (i32.const 116)))
          (local.set $code (i32.const 13)) (br_if $oneByte (i32.eq (local.get $low) (i32.const 114)))
          (br_if $failed (i32.ne (local.get $low) (i32.const 117)))
          (br_if $failed (i32.lt_s (local.tee $code (call $hex (local.get $at))) (i32.const 0)))
          (local.set $at (i32.add (local.get $at) (i32.const 4)))
          (br_if $oneByte (i32.lt_u (local.get $code) (i32.const 0x80)))
          (if (i32.eq (i32.shr_u (local.get $code) (i32.const 11)) (i32.const 27))
            (then
              (br_if $failed (i32.ge_u (local.get $code) (i32.const 0xdc00)))
              (br_if $failed (i32.ne (i32.load16_u offset=1024 (local.get $at)) (i32.const 0x755c)))
              (local.set $low (i32.sub (call $hex (i32.add (local.get $at) (i32.const 2))) (i32.const 0xdc00)))
              (br_if $failed (i32.ge_u (local.get $low) (i32.const 0x400)))
              (local.set $code (i32.add (i32.shl (i32.sub (local.get $code) (i32.const 0xd7c0)) (i32.const 10)) (local.get $low)))
              (local.set $at (i32.add (local.get $at) (i32.const 6)))))
          ;; The first byte, and then six bits in each of $more.
          (local.set $more (i32.add (i32.const 1)
            (i32.add (i32.ge_u (local.get $code) (i32.const 0x800)) (i32.ge_u (local.get $code) (i32.const 0x10000)))))
          (local.set $low (i32.shr_u (i32.const 0xff80) (local.get $more)))
          (loop $nextByte
            (i32.store8 offset=1024 (local.get $to) (i32.or (local.get $low)
              (i32.and (i32.shr_u (local.get $code) (i32.mul (local.get $more) (i32.const 6))) (i32.const 63))))
            (local.set $to (i32.add (local.get $to) (i32.const 1)))
            (local.set $low (i32.const 0x80))
            (br_if $nextByte (i32.ge_s (local.tee $more (i32.sub (local.get $more) (i32.const 1))) (i32.const 0))))
          (br $next))
        (i32.store8 offset=1024 (local.get $to) (local.get $code))
        (local.set $to (i32.add (local.get $to) (i32.const 1)))
        (br $next)))
    (i32.const -1))

  ;; The value of four hexadecimal digits.
  (func $hex (param $at i32) (result i32) (local $code i32) (local $byte i32) (local $digit i32)
    (local.set $code (i32.const 1))
    (loop $next
      (local.set $byte (i32.load8_u offset=1024 (local.get $at)))
      (if (i32.gt_u (local.tee $digit (i32.sub (local.get $byte) (i32.const 48))) (i32.const 9))
        (then
          (local.set $digit (i32.sub (i32.or (local.get $byte) (i32.const 32)) (i32.const 87)))
          (if (i32.gt_u (i32.sub (local.get $digit) (i32.const 10)) (i32.const 5)) (then (return (i32.const -1))))))
      (local.set $at (i32.add (local.get $at) (i32.const 1)))
      (br_if $next (i32.lt_u (local.tee $code (i32.or (i32.shl (local.get $code) (i32.const 4)) (local.get $digit))) (i32.const 0x10000))))
    (i32.and (local.get $code) (i32.const 0xffff)))

  ;; Up to three runs of digits: the whole part, the fraction and the exponent.
  (func $number (param $at i32) (result i32) (local $start i32) (local $count i32) (local $byte i32) (local $part i32)
    (local.set $at (i32.add (local.get $at) (i32.eq (i32.load8_u offset=1024 (local.get $at)) (i32.const 45))))
    (block $failed
      (loop $nextPart
        (local.set $start (local.get $at))
        (loop $nextBlock
          (local.set $count (i32.ctz (i32.or (i32.const 0x10000) (i8x16.bitmask (i8x16.add_sat_u
            (i8x16.sub (v128.load offset=1024 (local.get $at)) (i8x16.splat (i32.const 48))) (i8x16.splat (i32.const 118)))))))
          (local.set $at (i32.add (local.get $at) (local.get $count)))
          (br_if $nextBlock (i32.eq (local.get $count) (i32.const 16))))
        (br_if $failed (i32.eq (local.get $at) (local.get $start)))
        (br_if $failed (i32.and (i32.eqz (local.get $part)) (i32.and
          (i32.eq (i32.load8_u offset=1024 (local.get $start)) (i32.const 48)) (i32.gt_u (i32.sub (local.get $at) (local.get $start)) (i32.const 1)))))
        (local.set $byte (i32.load8_u offset=1024 (local.get $at)))
        (if (i32.and (i32.eq (local.get $byte) (i32.const 46)) (i32.eqz (local.get $part)))
          (then (local.set $part (i32.const 1)) (local.set $at (i32.add (local.get $at) (i32.const 1))) (br $nextPart)))
        (if (i32.or (i32.ne (i32.or (local.get $byte) (i32.const 32)) (i32.const 101)) (i32.eq (local.get $part) (i32.const 2)))
          (then (return (local.get $at))))
        (local.set $part (i32.const 2))
        (local.set $byte (i32.load8_u offset=1025 (local.get $at)))
        (local.set $at (i32.add (i32.add (local.get $at) (i32.const 1))
          (i32.or (i32.eq (local.get $byte) (i32.const 43)) (i32.eq (local.get $byte) (i32.const 45)))))
        (br $nextPart)))
    (i32.const -1))

  (func $skipSpaces (param $at i32) (result i32) (local $byte i32)
    (loop $next
      (local.set $byte (i32.load8_u offset=1024 (local.get $at)))
      (if (i32.or (i32.eq (local.get $byte) (i32.const 32)) (i32.eq (local.get $byte) (i32.const 9)))
        (then (local.set $at (i32.add (local.get $at) (i32.const 1))) (br $next))))
    (local.get $at)))
