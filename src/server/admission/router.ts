// Decides from a client's hello whether this server has its room, or another of the cluster.
import { PropwireError } from "../../base/errors.ts";
import { HIGHEST_LIMITS, type Limits } from "../../base/limits.ts";
import type { FramedLink } from "../../wire/framed_link.ts";
import type { Hello } from "../../wire/handshake/handshake.ts";
import type { Matching } from "../matching/matching.ts";
import type { Directory } from "../rooms/directory.ts";
import { type Forwarder, isRelay, spectates } from "./forwarder.ts";

type Rooms = Pick<Directory, "has" | "route">;

export class Router {
  readonly #limits: Limits;
  readonly #directory: Rooms;
  readonly #forwarder: Forwarder;
  readonly #matching: Pick<Matching, "route"> | undefined;

  constructor(
    limits: Limits,
    directory: Rooms,
    forwarder: Forwarder,
    matching: Pick<Matching, "route"> | undefined,
  ) {
    this.#matching = matching;
    this.#limits = limits;
    this.#directory = directory;
    this.#forwarder = forwarder;
  }

  /**
   * Resolves to whether the link was passed on to another server. If it came from one, `countAs`
   * is given its client's address.
   */
  async route(
    framed: FramedLink,
    hello: Hello,
    countAs: (address: string) => void,
  ): Promise<boolean> {
    const { room, via } = hello;
    const { idLength } = this.#limits;
    // A stored room may have got its name under a higher limit.
    if (
      room.length > idLength &&
      (room.length > HIGHEST_LIMITS.idLength || !await this.#directory.has(room))
    ) {
      throw new PropwireError("no-such-room", `A room's name has at most ${idLength} characters`);
    }
    if (via !== undefined) {
      await this.#forwarder.verify(room, via, hello.seal);
      // A relay stands for many addresses, so it is held to the limit of none.
      if (framed.open) countAs(isRelay(hello) ? "local" : via);
    }
    // A spectator is served where it has dialled, wherever its room is.
    if (hello.admin === true || (spectates(hello) && !isRelay(hello))) return false;
    const elsewhere = hello.match === true
      ? await this.#matching?.route(room)
      : await this.#directory.route(room, via !== undefined);
    if (elsewhere === undefined || !framed.open) return false;
    await this.#forwarder.forward(framed, hello, elsewhere);
    return true;
  }
}
