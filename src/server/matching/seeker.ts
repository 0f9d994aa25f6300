// What a matchmaker can do for one client, on whichever server the rooms are.
import { messageOf, PropwireError } from "../../base/errors.ts";
import { printable, show } from "../../base/text.ts";
import type { Matched } from "../../wire/handshake/handshake.ts";
import type { Match } from "../../wire/handshake/match.ts";
import { TemporaryRefusal } from "../admission/refusal.ts";
import type { Settings } from "../settings.ts";
import type { Applicant, Question, Refused } from "./questions.ts";
import { type Entry, type Listings, taken } from "./listings.ts";
import type { Place, Seeker } from "./matchmaker.ts";
import { newRoomName } from "./room_names.ts";
import type { ListedRoom, LobbyOptions } from "./types.ts";

/** The servers that have rooms: this one alone, or its cluster. */
export interface Servers {
  ask(node: string, question: Question): Promise<unknown>;
  /** Those on which an identity may have a seat. */
  identifying(): string[];
  /** The one that is to make a room. */
  place(name: string): Promise<string>;
  /** False if a room is known to refuse the client. */
  mayAdmit(room: Entry, who: Applicant): boolean;
  /** Throws a refusal unless this server still matches for the prefix. */
  checkPost(prefix: string): void;
}

/** What all seekers of a server share. */
export interface Search {
  readonly settings: Settings;
  readonly listings: Pick<Listings, "vacant">;
  readonly servers: Servers;
  readonly pick: LobbyOptions["pick"];
}

/** One client's wish. */
export interface Wish {
  readonly prefix: string;
  readonly match: Match;
  readonly who: Applicant;
  /** What counts as its address. */
  readonly origin: string;
  waiting(): boolean;
}

function choose(
  { listings, servers, pick, settings }: Search,
  { prefix, match, who }: Wish,
  refused: ReadonlySet<string>,
): Place | undefined {
  const offered = new Map<ListedRoom, Entry>();
  for (const entry of listings.vacant(prefix, pick ? {} : match)) {
    if (refused.has(entry.name) || !servers.mayAdmit(entry, who)) continue;
    if (pick === undefined) return entry;
    const { name, listing, maxClients, locked } = entry;
    const limit = maxClients === undefined ? {} : { maxClients };
    offered.set({ name, listing, members: taken(entry), ...limit, locked }, entry);
  }
  if (pick === undefined) return undefined;
  try {
    const picked = pick([...offered.keys()], { auth: who.auth, match });
    if (picked === undefined) return undefined;
    const entry = offered.get(picked) ?? [...offered.values()].find((e) => e.name === picked?.name);
    if (entry !== undefined) return entry;
    throw new TypeError(`Expected one of its rooms or undefined at once, received ${show(picked)}`);
  } catch (error) {
    settings.logger.error("propwire: the lobby's pick failed:", error);
    throw new PropwireError("no-such-room", "The server cannot choose a room: see its log");
  }
}

export function seekerFor(search: Search, wish: Wish): Seeker {
  const { servers, pick, settings: { platform, logger } } = search;
  const { prefix, match, who, origin, waiting } = wish;
  /** A server that does not answer has no seat to give. */
  const ask = (node: string, question: Question) =>
    servers.ask(node, question).catch(() => undefined) as Promise<Matched | undefined>;
  return {
    match,
    waiting,
    async seat() {
      const question = { do: "seat", prefix, auth: who.auth } as const;
      const seats = await Promise.all(servers.identifying().map((node) => ask(node, question)));
      return seats.find((seat) => seat !== undefined);
    },
    choose(refused) {
      servers.checkPost(prefix);
      return choose(search, wish, refused);
    },
    async reserve({ name, node }, fresh) {
      const question = { do: "reserve", name, who, wanted: pick ? {} : match, fresh } as const;
      let matched;
      try {
        matched = await servers.ask(node, question) as Matched | undefined;
      } catch {
        return "silent";
      }
      if (matched === undefined || waiting()) return matched;
      await ask(node, { do: "release", ticket: matched.ticket! });
    },
    async make() {
      const name = newRoomName(prefix, platform);
      let node, refused;
      try {
        node = await servers.place(name);
        servers.checkPost(prefix);
        const question = { do: "make", name, who, match, strict: !pick, origin } as const;
        refused = await servers.ask(node, question) as Refused | undefined;
      } catch (error) {
        if (error instanceof TemporaryRefusal) throw error;
        logger.warn?.(`cannot have a room made for a match: ${printable(messageOf(error))}`);
        throw new TemporaryRefusal("unreachable", "The server cannot have a room made just now");
      }
      if (refused === undefined) return { name, node };
      throw new (refused.temporary ? TemporaryRefusal : PropwireError)(
        refused.code,
        refused.message,
      );
    },
    discard: ({ name, node }) => void ask(node, { do: "discard", name }),
  };
}
