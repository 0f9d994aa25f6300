// All that the option `lobby` adds to a server. It builds this folder's parts, and is what the
// directory and the handshake see of them.
import { type ErrorCode, PropwireError } from "../../base/errors.ts";
import { quote } from "../../base/text.ts";
import { storableAuth } from "../../journal/auth.ts";
import type { Bus } from "../../journal/bus.ts";
import { acceptedName } from "../../room/members/names.ts";
import type { Matched } from "../../wire/handshake/handshake.ts";
import { A_MATCH, type Match } from "../../wire/handshake/match.ts";
import { originOf } from "../admission/address_limits.ts";
import type { Applicant, Identity } from "../admission/authenticator.ts";
import { type AdmissionSteps, enter } from "../admission/entry.ts";
import { roomMoved, TemporaryRefusal } from "../admission/refusal.ts";
import type { Directory, DirectoryLobby } from "../rooms/directory.ts";
import type { Settings } from "../settings.ts";
import type { DormantRooms } from "../upkeep/dormant.ts";
import { Gossip } from "./gossip.ts";
import { Host, type Question } from "./host.ts";
import { Listings } from "./listings.ts";
import { LobbyModel } from "./lobby_model.ts";
import { Matchmaker } from "./matchmaker.ts";
import { CODE_LENGTH, type Search, seekerFor, type Servers } from "./seeker.ts";
import { StoredSeats } from "./stored_seats.ts";
import type { LobbyOptions } from "./types.ts";

/** This server, among the nodes that have rooms. */
const HERE = "";
/** The longest wait for another server's room function, in ms. */
const MAKE_TIME = 60_000;
/** The refusals by which a room says that it has changed since the client was matched to it. */
const OVERTAKEN: readonly ErrorCode[] = ["room-full", "room-locked", "name-taken", "no-such-room"];

/** As much of a question as JSON can carry: an `auth` may be anything. */
function portable(question: Question): unknown {
  const plain = (auth: unknown) =>
    JSON.parse(
      JSON.stringify([storableAuth(auth)], (_, value) =>
        typeof value === "bigint" ? `${value}` : value),
    )[0] ?? undefined;
  if ("auth" in question) return { ...question, auth: plain(question.auth) };
  if (!("who" in question)) return question;
  return { ...question, who: { ...question.who, auth: plain(question.who.auth) } };
}

export class Matching {
  readonly lobby: DirectoryLobby;
  readonly #settings: Settings;
  readonly #directory: Pick<Directory, "noteEnding">;
  readonly #listings: Listings;
  readonly #host: Host;
  readonly #search: Search;
  /** Those with clients waiting, by prefix. */
  readonly #matchmakers = new Map<string, Matchmaker>();
  #storedSeats: StoredSeats | undefined;
  #cluster: { bus: Bus; gossip: Gossip } | undefined;

  constructor(
    { name = "lobby", pick }: LobbyOptions,
    settings: Settings,
    directory: Pick<Directory, "make" | "noteEnding">,
  ) {
    this.#settings = settings;
    this.#directory = directory;
    const model = new LobbyModel(() => listings.all(), (line) => settings.logger.warn?.(line));
    const listings: Listings = this.#listings = new Listings((name, entry) =>
      model.show(name, entry)
    );
    const host = this.#host = new Host(settings, directory, (name, summary) => {
      if (summary === undefined) listings.delete(name, HERE);
      else listings.set({ ...summary, node: HERE });
      this.#cluster?.gossip.note(name, summary);
    });
    this.#search = { settings, listings, pick, servers: this.#servers() };
    this.lobby = {
      name,
      room: () => model.room,
      opened: (core) => host.opened(core),
      changed: (name) => host.changed(name),
      closed: (core, name) => {
        host.closed(core, name);
        this.#storedSeats?.closed(core);
      },
      ended: (name, ending) => {
        if (ending.forget) this.#cluster?.gossip.tellEnding(name, ending);
      },
      expects: (name) => host.expects(name),
      abandoned: () => host.abandoned(),
    };
  }

  #servers(): Servers {
    const host = this.#host;
    const makeTime = Math.min(this.#settings.limits.handshakeTimeout, MAKE_TIME);
    return {
      ask: async (node, question) => {
        if (node === HERE) return await host.answer(question);
        const timeout = question.do === "make" ? makeTime : undefined;
        return await this.#cluster!.gossip.ask(node, portable(question), timeout);
      },
      identifying:
        () => [...host.identifies ? [HERE] : [], ...this.#cluster?.gossip.identifying() ?? []],
      place: async (name) => {
        const bus = this.#cluster?.bus;
        const node = await bus?.place(name);
        return node === undefined || node === bus!.node ? HERE : node;
      },
      mayAdmit: ({ node, name }, who) => node !== HERE || host.admits(name, who),
      checkPost: (prefix) => {
        if (this.#cluster?.bus.matchesFor(prefix) === false) throw roomMoved();
      },
    };
  }

  /** On a cluster, resolves once the other servers' rooms are known. */
  async start(bus: Bus | undefined, dormant: DormantRooms | undefined): Promise<void> {
    this.#storedSeats = dormant && new StoredSeats(dormant, this.#settings);
    if (bus === undefined) return;
    const host = this.#host;
    const gossip = new Gossip({
      bus,
      platform: this.#settings.platform,
      listings: this.#listings,
      identifies: () => host.identifies,
      ended: (name, ending) => this.#directory.noteEnding(name, ending),
      lost: () => dormant?.survey.request(),
      answer: (question) => host.answer(question as Question),
    });
    this.#cluster = { bus, gossip };
    await gossip.start();
  }

  /** Call once the rooms have closed, so that the other servers hear of that. */
  stop(): void {
    this.#cluster?.gossip.stop();
  }

  /** The URL of the other server that matches for a hello's `room`, if another does. */
  async route(room: string): Promise<string | undefined> {
    const prefix = this.#prefixOf(room);
    try {
      return await this.#cluster?.bus.matchmaker(prefix);
    } catch {
      throw new TemporaryRefusal("store-failed", "The server cannot match just now: try again");
    }
  }

  #prefixOf(room: string): string {
    const prefix = room.endsWith("/") ? room.slice(0, -1) : room;
    const most = this.#settings.limits.idLength - CODE_LENGTH - 1;
    if (prefix !== "" && prefix.length <= most) return prefix;
    throw new PropwireError(
      "no-such-room",
      `Cannot match under ${
        quote(room)
      }: put 1 to ${most} characters in the URL's path, as in /duel`,
    );
  }

  /** Takes a client through `steps` to its room, or finds it a seat if its hello asked for a match. */
  async admit(applicant: Applicant, steps: AdmissionSteps): Promise<Matched | void> {
    const { framed, challenge, login: { ticket } } = applicant;
    if (challenge.match) return await this.#match(applicant, await steps.identify(applicant));
    if (ticket === undefined) return await enter(applicant, steps);
    const host = this.#host;
    host.arrived(ticket);
    // `authenticate` may never answer.
    framed.gone.then(() => host.release(ticket));
    try {
      await enter(applicant, steps);
    } catch (error) {
      if (!(error instanceof PropwireError && OVERTAKEN.includes(error.code))) throw error;
      // So the client matches again.
      throw new TemporaryRefusal("unreachable", `The matched room has changed: ${error.message}`);
    } finally {
      host.release(ticket);
    }
  }

  /** Finds a seat for a client, unless its link ends first. Rejects with a refusal. */
  async #match(
    { framed, address, room, login, rtt }: Applicant,
    { auth, token }: Identity,
  ): Promise<Matched | undefined> {
    const { platform, limits } = this.#settings;
    const [expected, isMatch] = A_MATCH;
    if (!isMatch(login.match) || login.resume !== undefined) {
      throw new PropwireError("protocol-error", `Cannot use the match: expected ${expected}`);
    }
    const prefix = this.#prefixOf(room);
    const name = acceptedName(login.name, limits.nameLength);
    const seeker = seekerFor(this.#search, {
      prefix,
      match: Object.freeze(login.match as Match),
      who: { name, auth, token: token && [...token], rtt },
      origin: originOf(address),
      waiting: () => framed.open,
    });
    // Not in the matchmaker's line, where a room that is slow to open would hold up everyone.
    const seat = auth !== undefined && await this.#storedSeats?.find(prefix, auth, seeker.seat);
    if (seat) return seat;
    const matchmakers = this.#matchmakers;
    if (!matchmakers.has(prefix)) {
      matchmakers.set(
        prefix,
        new Matchmaker(platform, this.#listings, () => matchmakers.delete(prefix)),
      );
    }
    return await matchmakers.get(prefix)!.find(seeker);
  }
}
