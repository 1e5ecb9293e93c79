;; Compresses one block of up to 64 KiB with Snappy. The first 32 KiB of memory are a hash table of places in the block.
(module
  (memory (export "memory") 3)

  ;; This and $copy write one element, and return the address after it.
  (func $literal (param $to i32) (param $from i32) (param $length i32) (result i32)
    (if (i32.le_u (local.get $length) (i32.const 60))
      (then
        (i32.store8 (local.get $to) (i32.shl (i32.sub (local.get $length) (i32.const 1)) (i32.const 2)))
        (local.set $to (i32.add (local.get $to) (i32.const 1))))
      (else
        (i32.store8 (local.get $to) (i32.const 0xf4))
        (i32.store16 offset=1 (local.get $to) (i32.sub (local.get $length) (i32.const 1)))
        (local.set $to (i32.add (local.get $to) (i32.const 3)))))
    (if (i32.le_u (local.get $length) (i32.const 16))
      (then (v128.store (local.get $to) (v128.load (local.get $from))))
      (else (memory.copy (local.get $to) (local.get $from) (local.get $length))))
    (i32.add (local.get $to) (local.get $length)))

  (func $copy (param $to i32) (param $offset i32) (param $length i32) (result i32)
    (local $isShort i32)
    (local.set $isShort
      (i32.and (i32.lt_u (local.get $length) (i32.const 12)) (i32.lt_u (local.get $offset) (i32.const 2048))))
    (i32.store8 (local.get $to)
      (i32.add (i32.shl (local.get $length) (i32.const 2))
        (select
          (i32.sub (i32.shl (i32.shr_u (local.get $offset) (i32.const 8)) (i32.const 5)) (i32.const 15))
          (i32.const -2)
          (local.get $isShort))))
    (i32.store16 offset=1 (local.get $to) (local.get $offset))
    (i32.sub (i32.add (local.get $to) (i32.const 3)) (local.get $isShort)))

  ;; Returns the address after the output. It may touch 64 bytes past that, and past the input.
  (func (export "compress") (param $start i32) (param $end i32) (param $to i32) (result i32)
    (local $at i32) (local $pending i32) (local $misses i32) (local $word i32) (local $slot i32) (local $match i32)
    (local $length i32) (local $same i32)
    (memory.fill (i32.const 0) (i32.const 0) (i32.const 0x8000))
    (local.set $at (i32.add (local.tee $pending (local.get $start)) (i32.const 1)))
    (block $done
      (loop $places
        (br_if $done (i32.gt_u (i32.add (local.get $at) (i32.const 4)) (local.get $end)))
        (local.set $word (i32.load (local.get $at)))
        (local.set $slot
          (i32.shl (i32.shr_u (i32.mul (local.get $word) (i32.const 0x9e3779b1)) (i32.const 18)) (i32.const 1)))
        (local.set $match (i32.add (local.get $start) (i32.load16_u (local.get $slot))))
        (i32.store16 (local.get $slot) (i32.sub (local.get $at) (local.get $start)))
        (if (i32.ne (local.get $word) (i32.load (local.get $match)))
          (then
            ;; Steps grow while nothing matches, so that data which does not compress passes quickly.
            (local.set $misses (i32.add (local.get $misses) (i32.const 1)))
            (local.set $at (i32.add (local.get $at) (i32.add (i32.shr_u (local.get $misses) (i32.const 4)) (i32.const 1))))
            (br $places)))
        (if (i32.lt_u (local.get $pending) (local.get $at))
          (then
            (local.set $to
              (call $literal (local.get $to) (local.get $pending) (i32.sub (local.get $at) (local.get $pending))))))
        ;; A copy holds at most 64 bytes. The rest of a longer match is found again.
        (local.set $length (i32.const 0))
        (loop $vectors
          (local.set $same
            (i32.ctz
              (i32.xor (i32.const -1)
                (i8x16.bitmask
                  (i8x16.eq
                    (v128.load (i32.add (local.get $at) (local.get $length)))
                    (v128.load (i32.add (local.get $match) (local.get $length))))))))
          (local.set $length (i32.add (local.get $length) (local.get $same)))
          (br_if $vectors (i32.and (i32.eq (local.get $same) (i32.const 16)) (i32.lt_u (local.get $length) (i32.const 64)))))
        (if (i32.gt_u (i32.add (local.get $at) (local.get $length)) (local.get $end))
          (then (local.set $length (i32.sub (local.get $end) (local.get $at)))))
        (local.set $to (call $copy (local.get $to) (i32.sub (local.get $at) (local.get $match)) (local.get $length)))
        (local.set $pending (local.tee $at (i32.add (local.get $at) (local.get $length))))
        (local.set $misses (i32.const 0))
        (br $places)))
    (if (result i32) (i32.lt_u (local.get $pending) (local.get $end))
      (then (call $literal (local.get $to) (local.get $pending) (i32.sub (local.get $end) (local.get $pending))))
      (else (local.get $to)))))
