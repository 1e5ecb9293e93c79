/**
 * Pub/Sub keeps no order and says nothing of what is still to come, so this is an estimate: the oldest event time among
 * the messages of the last `lookBackMs`, less `maxDelayMs`. It first moves when the job has run for that long, by when
 * the messages that a killed run held have returned.
 */
export class WatermarkEstimate {
  #watermark: number;
  readonly #lookBackMs: number;
  readonly #maxDelayMs: number;
  /** Both `at` and `time` rise, so the first has the oldest time. */
  readonly #recent: { readonly at: number; readonly time: number }[] = [];
  #heldUntil: number;
  #latest = -Infinity;
  #quietSince: number;

  /** `now` and `at` are by a steady clock. */
  constructor(lookBackMs: number, maxDelayMs: number, stored: number | undefined, now: number) {
    this.#lookBackMs = lookBackMs;
    this.#maxDelayMs = maxDelayMs;
    this.#watermark = stored ?? -Infinity;
    this.#heldUntil = now + lookBackMs;
    this.#quietSince = now;
  }

  /** A message is passed on. One that is late already holds nothing back. */
  saw(time: number, at: number): void {
    this.#quietSince = at;
    if (time < this.#watermark) return;
    this.#latest = Math.max(this.#latest, time);
    while (this.#recent.length > 0 && this.#recent.at(-1)!.time >= time) this.#recent.pop();
    if (this.#recent.at(-1)?.at !== at) this.#recent.push({ at, time });
  }

  /** Messages may be waiting out of reach. */
  hold(now: number): void {
    this.#heldUntil = now + this.#lookBackMs;
  }

  isIdle(now: number): boolean {
    return now >= this.#heldUntil && now - this.#quietSince > this.#lookBackMs;
  }

  /** With no recent message, event time passes as the clock does. It never passes `limit`. */
  at(now: number, limit: number): number {
    while (this.#recent.length > 0 && now - this.#recent[0].at > this.#lookBackMs) this.#recent.shift();
    if (now < this.#heldUntil) return this.#watermark;
    if (this.#latest === -Infinity) this.#latest = this.#watermark;
    const oldest = this.#recent[0]?.time ?? this.#latest + Math.max(0, now - this.#quietSince - this.#lookBackMs);
    this.#watermark = Math.max(this.#watermark, Math.floor(Math.min(oldest, limit)) - this.#maxDelayMs);
    return this.#watermark;
  }
}
