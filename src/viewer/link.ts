// One link of a spectator: it cuts what arrives into batches of ticks, and sends receipts.
import { protocolError } from "../base/errors.ts";
import type { Platform } from "../base/platform.ts";
import { Watchdog } from "../base/watchdog.ts";
import { RECEIPT_STEP, SILENT_HEARTBEATS } from "../wire/flow.ts";
import { FRAME, isInTick, typeOf, unexpected } from "../wire/frame.ts";
import type { FramedLink } from "../wire/framed_link.ts";
import { type Farewell, readClose } from "../wire/messages/downstream.ts";
import { receiptFrame } from "../wire/messages/upstream.ts";
import { MOST_HELD } from "../wire/recording/reader.ts";
import { readClock } from "../wire/time.ts";
import { FRAME_OVERHEAD } from "./core.ts";

interface LinkEvents {
  /** Bytes have come. */
  heard(): void;
  /** Whole ticks have come, perhaps none, and the broadcast's clock said `now` after them. */
  batch(ticks: Uint8Array[][], now: number): void;
  /** The link is over. After a `temporary` end, another may work. */
  ended(farewell: Farewell): void;
  broken(error: unknown): void;
}

/** Takes over a link that has been welcomed. Returns a function that ends it. */
export function followLink(
  framed: FramedLink,
  heartbeat: number,
  platform: Platform,
  events: LinkEvents,
): () => void {
  const ticks: Uint8Array[][] = [], frames: Uint8Array[] = [];
  let held = 0, bytes = 0, confirmed = 0, confirmedAt = platform.now();
  const lost = (message: string) =>
    events.ended({ code: "connection-lost", message, temporary: true });
  const watchdog = new Watchdog(
    platform,
    heartbeat * SILENT_HEARTBEATS,
    () => lost("The server was silent"),
  );
  framed.handler = {
    heard() {
      watchdog.feed();
      events.heard();
    },
    frame(frame) {
      const type = typeOf(frame);
      if (type === FRAME.close) return events.ended(readClose(frame));
      bytes += frame.length;
      if (type === FRAME.clock && frames.length === 0) {
        held = 0;
        return events.batch(ticks.splice(0), readClock(frame));
      }
      if (!isInTick(type)) throw unexpected(frame);
      if ((held += frame.length + FRAME_OVERHEAD) > MOST_HELD) {
        throw protocolError("The server sent too much at once");
      }
      frames.push(frame);
      if (type === FRAME.tick) ticks.push(frames.splice(0));
    },
    // Receipts follow what arrives, and no timer, which a page in the background would hold back.
    paused() {
      const now = platform.now();
      if (bytes - confirmed < RECEIPT_STEP && now - confirmedAt < heartbeat / 2) return;
      confirmedAt = now;
      framed.write(receiptFrame({ ping: 0, bytes: confirmed = bytes, received: 0 }));
    },
    broken: events.broken,
    closed: () => lost("The link was lost"),
  };
  return () => {
    watchdog.stop();
    framed.abort();
  };
}
