// Checks what a program sends to another room, and makes its calls.
import { inContext, PropwireError } from "../../base/errors.ts";
import { ENTRY_OVERHEAD, type Limits } from "../../base/limits.ts";
import { A_DURATION, A_SIGNAL, checkOptions } from "../../base/options.ts";
import type { Platform } from "../../base/platform.ts";
import { isText, quote, show } from "../../base/text.ts";
import type { CallOptions } from "../../model/messages.ts";
import { checkName } from "../../room/remote/port.ts";
import { pack, unpack } from "../../room/storage/ledger.ts";
import type { Letter } from "./entries.ts";
import type { Call, Outcome } from "./errands.ts";
import type { Waits } from "./waits.ts";

const CALL_TIMEOUT = 10_000;

export function checkRoomName(room: unknown, { idLength }: Limits): void {
  if (isText(room) && room.length <= idLength) return;
  throw new TypeError(
    `Expected a room's name of at most ${idLength} characters, received ${show(room)}`,
  );
}

/** `context` reads on from "Cannot". */
export function encode(context: string, value: unknown, { valueBytes }: Limits): Uint8Array {
  try {
    const bytes = pack(value);
    if (bytes.length <= valueBytes) return bytes;
    throw new RangeError(`it takes ${bytes.length} bytes, and limits.valueBytes is ${valueBytes}`);
  } catch (error) {
    throw inContext(error, `Cannot ${context}`);
  }
}

export function letterOf(room: string, name: string, value: unknown, limits: Limits): Letter {
  checkRoomName(room, limits);
  checkName(name);
  return { name, value: encode(`send ${quote(name)} to ${quote(room)}`, value, limits) };
}

/** Throws unless a sender for whom `waiting` bytes wait may add a letter. */
export function checkSpace(waiting: number, letter: Uint8Array, { queuedBytes }: Limits): void {
  if (waiting === 0 || waiting + letter.length + ENTRY_OVERHEAD <= queuedBytes) return;
  throw new PropwireError(
    "limit-exceeded",
    `More remote events wait than limits.queuedBytes (${queuedBytes}): see that their rooms open`,
  );
}

interface Parts {
  readonly platform: Platform;
  readonly waits: Waits;
  ask(call: Call, patience: number): Promise<Outcome | undefined>;
}

/** Asks again only while it is certain that no handler has run. */
export function makeCall(
  { platform, waits, ask }: Parts,
  call: Call,
  options: CallOptions = {},
): Promise<unknown> {
  checkOptions("call", options, { timeout: A_DURATION, signal: A_SIGNAL });
  const { timeout = CALL_TIMEOUT, signal } = options, what = `${quote(call.name)}`;
  const deadline = platform.now() + timeout;
  let over = false, cancel: () => void, abort: () => void;
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    signal?.addEventListener("abort", abort = () => reject(signal.reason));
    waits.pause(timeout, (end) => cancel = end).then(() => {
      if (over) return;
      const [code, why] = waits.stopped
        ? ["closed", `The server closed before ${what} was answered`] as const
        : ["timeout", `No reply to ${what} within ${timeout} ms`] as const;
      reject(new PropwireError(code, `${why}; it may still take effect`));
    });
    const attempt = async (): Promise<void> => {
      for (let tries = 0; !over && !waits.stopped; await waits.backOff(Math.min(tries++, 5))) {
        const outcome = await ask(call, deadline - platform.now());
        if (outcome === undefined) return;
        if (outcome.error) throw new PropwireError(...outcome.error);
        if (outcome.value) return resolve(unpack(outcome.value));
      }
    };
    attempt().catch(reject);
  }).finally(() => {
    over = true;
    cancel?.();
    signal?.removeEventListener("abort", abort);
  });
}
