// The last step of admission: gives a client that has logged in to its room.
import { messageOf, PropwireError } from "../../base/errors.ts";
import type { Limits } from "../../base/limits.ts";
import type { Gallery } from "../../room/broadcast/gallery.ts";
import type { RoomCore } from "../../room/core.ts";
import { checkSchema } from "../../room/members/admission.ts";
import { RoomEnded } from "../../room/members/final_close.ts";
import { unknownMember } from "../../room/members/resuming.ts";
import { type Catalog, parseCatalog } from "../../schema/catalog.ts";
import type { Login, Matched } from "../../wire/handshake/handshake.ts";
import type { Directory } from "../rooms/directory.ts";
import type { AddressLimits } from "./address_limits.ts";
import type { Applicant, Identity } from "./authenticator.ts";
import { TemporaryRefusal } from "./refusal.ts";
import type { Relays } from "./relays.ts";

type Rooms = Pick<Directory, "find" | "dismissalOf" | "missing" | "members" | "cores" | "memory">;

/** The room to which a member was transferred, by the digest of its secret. It may throw a refusal. */
type Follow = (room: string, secret: Uint8Array) => Promise<string | undefined>;

export class Placement {
  readonly #limits: Limits;
  readonly #directory: Rooms;
  readonly #addresses: AddressLimits;
  readonly #follow: Follow;
  readonly #relays: Pick<Relays, "offer">;

  constructor(
    limits: Limits,
    directory: Rooms,
    addresses: AddressLimits,
    relays: Pick<Relays, "offer">,
    follow: Follow,
  ) {
    this.#relays = relays;
    this.#follow = follow;
    this.#limits = limits;
    this.#directory = directory;
    this.#addresses = addresses;
  }

  /** Gives the link to a room, or gives the way to another, or rejects with a refusal. */
  async place(
    { framed, address, room: name, login }: Applicant,
    identity: Identity,
    admitted?: () => void,
  ): Promise<Matched | void> {
    const { resume, resumable = false, features, actions } = login;
    const secret = resume ? identity.secret : login.seatOnly !== false && identity.claim?.secret;
    const room = secret && features?.includes("transfer")
      ? await this.#follow(name, secret)
      : undefined;
    if (room !== undefined) return { room, transferred: true };
    const core = await this.#find(name, login, identity);
    if (!framed.open) return;
    if (core === undefined) {
      throw resume
        ? unknownMember()
        : new PropwireError("no-such-room", this.#directory.missing(name));
    }
    if (core.env.host === undefined || core.env.halted) throw roomClosing();
    const catalog = claimedCatalog(login);
    if (resume !== undefined) {
      return core.resuming.accept(framed, {
        catalog,
        address,
        features,
        actions,
        resume,
        secret: identity.secret,
      });
    }
    // Under a name that is held, a client takes its holder's place or none.
    const claimed = login.name?.trim().slice(0, this.#limits.nameLength);
    const seated = core.admission.hasSeat(identity);
    if (login.seatOnly && !seated) throw new PropwireError("no-such-room", "The seat is gone");
    if (!seated && !(claimed && core.admission.isTaken(claimed))) this.#checkMemberLimits(address);
    core.admission.admit(framed, {
      ...identity,
      name: login.name,
      address,
      catalog,
      resumable,
      features,
      actions,
    });
    admitted?.();
  }

  /** As `place`, for a spectator or for another server's relay. */
  async placeSpectator({ framed, room: name, login, challenge }: Applicant): Promise<void> {
    if (!framed.open) return;
    const { relay = false } = challenge;
    const admit = (gallery: Gallery, catalog: Catalog): void => {
      if (!framed.open) return;
      checkSchema(claimedCatalog(login), catalog);
      gallery.admit(framed, login.features, relay);
    };
    this.#checkSpectatorLimits(relay);
    if (!relay && await this.#relays.offer(name, admit)) return;
    const core = await this.#directory.find(name, true);
    if (!framed.open) return;
    if (core === undefined) throw new PropwireError("no-such-room", this.#directory.missing(name));
    if (core.options.spectators === undefined) {
      throw new PropwireError("unsupported", "The room has no spectators: give it that option");
    }
    if (core.env.host === undefined || core.env.halted) throw roomClosing();
    admit(core.studio!.gallery!, core.contents.rules.catalog);
  }

  /**
   * The last tenth of the server's links is kept for members. Relays may take half of that, or this
   * server's own spectators could shut out those of all others.
   */
  #checkSpectatorLimits(relay: boolean): void {
    const { connections } = this.#limits;
    this.#directory.memory.checkNewcomer();
    if (this.#addresses.connections <= connections * (relay ? 19 : 18) / 20) return;
    throw new TemporaryRefusal(
      "limit-exceeded",
      `The server keeps its last links for members: limits.connections is ${connections}`,
    );
  }

  /** The room, if there is one. A member who was away when it ended is told what the others were. */
  async #find(name: string, login: Login, { secret }: Identity): Promise<RoomCore | undefined> {
    const dismissal = login.resume && await this.#directory.dismissalOf(name, secret);
    if (dismissal) throw dismissal;
    try {
      // The room that a client was matched to may have closed, and another must not take its name.
      return await this.#directory.find(name, !login.resume && !login.seatOnly && !login.ticket);
    } catch (error) {
      throw error instanceof RoomEnded && error.dismissalOf(secret) || error;
    }
  }

  #checkMemberLimits(address: string): void {
    const limits = this.#limits;
    const directory = this.#directory;
    const { members } = directory;
    const full = (limit: "connections" | "connectionsPerAddress") =>
      new PropwireError(
        "limit-exceeded",
        `The server has too many members: limits.${limit} is ${limits[limit]}`,
      );
    directory.memory.checkNewcomer();
    if (members >= limits.connections) throw full("connections");
    if (
      members >= limits.connectionsPerAddress &&
      this.#addresses.crowded(address, membersOf(directory))
    ) {
      throw full("connectionsPerAddress");
    }
  }
}

function roomClosing(): TemporaryRefusal {
  return new TemporaryRefusal("unreachable", "The room is closing: try again");
}

function* membersOf(rooms: Rooms): Iterable<{ readonly address: string }> {
  for (const core of rooms.cores) yield* core.status.members.values();
}

function claimedCatalog({ schema = null }: Login): Catalog {
  try {
    return parseCatalog(schema);
  } catch (error) {
    throw new PropwireError(
      "schema-mismatch",
      `The client's schema cannot be read: ${messageOf(error)}`,
    );
  }
}
