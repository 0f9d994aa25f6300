// The numbers that both sides must agree on, so that neither sends more than the other will hold.
import { ENTRY_OVERHEAD, type Limits, SHARED_DEFAULTS } from "../base/limits.ts";

/** A client starts no message while this much of what it sent is not credited. */
export const WINDOW = 1024 * 1024;

/** A client sends `receipt` whenever it has applied this many bytes of ticks since the last. */
export const RECEIPT_STEP = 32 * 1024;

/** It does so sooner when the messages that it has applied since count for this much. */
export function receiptStep({ queuedBytes }: Limits): number {
  return Math.min(RECEIPT_STEP, queuedBytes / 8);
}

/** A server handles no message of a client that has not confirmed this much of its answers. */
export function answerWindow({ queuedBytes, backlogBytes }: Limits): number {
  return Math.min(backlogBytes, queuedBytes / 4);
}

/** A link on which nothing arrives for this many heartbeats is dropped. */
export const SILENT_HEARTBEATS = 3;

/** What a message counts for in the window, and in `limits.queuedBytes`. */
export function costOf(frame: Uint8Array): number {
  return frame.length + ENTRY_OVERHEAD;
}

/** The limits on what a client writes, with the `valueBytes` for what it reads. */
export interface AnnouncedLimits extends Limits {
  readonly readBytes?: number;
}

/** The largest value that a client takes: a stored one may predate a lowering of the limit. */
export function largestValue({ valueBytes, readBytes = valueBytes }: AnnouncedLimits): number {
  return Math.max(readBytes, SHARED_DEFAULTS.valueBytes);
}

/** The longest frame that a server within these limits can send. */
export function longestFrame(limits: Limits): number {
  return largestValue(limits) + 1024 * 1024;
}
