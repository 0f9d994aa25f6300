// The `store-failed` errors that journals and stores throw.
import { messageOf, PropwireError } from "../base/errors.ts";

/** The error for anything that keeps a room from being stored or opened. */
export function storeFailed(message: string, cause?: unknown): PropwireError {
  return new PropwireError("store-failed", message, cause === undefined ? undefined : { cause });
}

/** `error` as a `store-failed`, with `context` ahead of its message. */
export function failure(context: string, error: unknown): PropwireError {
  return storeFailed(`${context}: ${messageOf(error)}`, error);
}

/** A failure that has been reported, and is given again by a store that backs off from its room. */
export class RepeatedFailure extends PropwireError {
  constructor(message: string) {
    super("store-failed", message);
  }
}

/** Some of what was stored is lost for good, so reading again is of no use. */
export class Damage extends PropwireError {
  constructor(message: string, cause?: unknown) {
    super("store-failed", message, cause === undefined ? undefined : { cause });
  }
}

/** For the `catch` of a read. After any other failure, the store may yet have all that was asked for. */
export function ignoreDamage(error: unknown): undefined {
  if (!(error instanceof Damage)) throw error;
}
