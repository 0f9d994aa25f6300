// Carries out the order of an admin link, and sends the answer no faster than it is taken.
import { messageOf, PropwireError, protocolError } from "../../base/errors.ts";
import type { Platform } from "../../base/platform.ts";
import type { RoomSource } from "../../journal/backup.ts";
import type { RoomListing } from "../../journal/store.ts";
import * as wire from "../../wire/handshake/admin_link.ts";
import { closeFrame } from "../../wire/messages/downstream.ts";
import { bodyOf, FRAME, typeOf, unexpected } from "../../wire/frame.ts";
import type { FramedLink, FrameHandler } from "../../wire/framed_link.ts";

/** What the orders ask of the server. */
interface Duties {
  rooms(): Promise<RoomListing[]>;
  deleteRoom(name: string): Promise<boolean>;
  source(): Promise<RoomSource>;
}

export class AdminLink implements FrameHandler {
  readonly #framed: FramedLink;
  readonly #platform: Platform;
  #sent = 0;
  #taken = 0;
  #wake: (() => void) | undefined;
  #cancelTimer: (() => void) | undefined;

  constructor(framed: FramedLink, platform: Platform) {
    this.#framed = framed;
    this.#platform = platform;
    framed.handler = this;
  }

  /** Ends the link. It rejects if the whole answer was not sent. */
  async obey(order: wire.Order, duties: Duties): Promise<void> {
    this.#beat();
    try {
      if (order.do === "rooms") {
        for (const { name, members } of await duties.rooms()) {
          await this.#report({ room: name, members });
        }
      } else if (order.do === "delete") {
        await this.#report({ deleted: await duties.deleteRoom(order.room) });
      } else await this.#sendRooms(await duties.source());
      await this.#report({ done: true });
      // A link that closes may drop what a slow reader has not taken.
      await this.#untilUntaken(0);
      this.#framed.close();
    } catch (error) {
      this.broken(error);
      throw error;
    } finally {
      this.#cancelTimer?.();
    }
  }

  async #sendRooms({ count, rooms }: RoomSource): Promise<void> {
    await this.#report({ count });
    for await (const { name, records } of rooms) {
      for (const frame of wire.pieceFrames(records)) await this.#send(frame);
      await this.#report({ room: name });
    }
  }

  #beat(): void {
    this.#cancelTimer = this.#platform.after(wire.REPORT_INTERVAL, () => {
      if (this.#wake === undefined) this.#write(wire.reportFrame({}));
      this.#beat();
    });
  }

  #report(report: wire.Report): Promise<void> {
    return this.#send(wire.reportFrame(report));
  }

  async #send(frame: Uint8Array): Promise<void> {
    await this.#untilUntaken(wire.WINDOW_BYTES);
    if (!this.#framed.open) throw linkEnded();
    this.#write(frame);
  }

  #write(frame: Uint8Array): void {
    this.#sent += frame.length;
    this.#framed.write(frame);
  }

  async #untilUntaken(most: number): Promise<void> {
    while (this.#sent - this.#taken > most) {
      if (!this.#framed.open) throw linkEnded();
      const cancel = this.#platform.after(wire.PATIENCE, () => {
        this.broken(new PropwireError("too-slow", `Nothing was taken for ${wire.PATIENCE} ms`));
      });
      await new Promise<void>((resolve) => this.#wake = resolve);
      this.#wake = undefined;
      cancel();
    }
  }

  frame(frame: Uint8Array): void {
    if (typeOf(frame) !== FRAME.taken) throw unexpected(frame);
    const taken = bodyOf(frame).uint();
    if (taken <= this.#taken || taken > this.#sent) throw protocolError("A count is out of range");
    this.#taken = taken;
    this.#wake?.();
  }

  /** Tells the client why, and ends the link. */
  broken(error: unknown): void {
    const code = error instanceof PropwireError ? error.code : "request-failed";
    this.#framed.write(closeFrame(code, messageOf(error)));
    if (this.#framed.open) this.#framed.close();
    this.#wake?.();
  }

  closed(): void {
    this.#wake?.();
  }
}

function linkEnded(): PropwireError {
  return new PropwireError("connection-lost", "The link ended");
}
