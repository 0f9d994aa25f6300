// All that the option `lobby` adds to a server. It builds this folder's parts, and is what the
// directory and the handshake see of them.
import { type ErrorCode, messageOf, PropwireError } from "../../base/errors.ts";
import { checkOptions } from "../../base/options.ts";
import { isText, quote, show } from "../../base/text.ts";
import { storableAuth } from "../../journal/auth.ts";
import type { Bus } from "../../journal/bus.ts";
import type { SharedStore } from "../../journal/store.ts";
import { acceptedName } from "../../room/members/names.ts";
import type { RemoteOpenOptions } from "../../room/remote/types.ts";
import type { Matched } from "../../wire/handshake/handshake.ts";
import { A_MATCH, type Match } from "../../wire/handshake/match.ts";
import { originOf } from "../admission/address_limits.ts";
import type { Applicant, Identity } from "../admission/authenticator.ts";
import { type AdmissionSteps, enter } from "../admission/entry.ts";
import { roomMoved, serverClosing, TemporaryRefusal } from "../admission/refusal.ts";
import { Queues } from "../queues/queues.ts";
import type { Venues } from "../queues/starter.ts";
import type { Directory, DirectoryLobby } from "../rooms/directory.ts";
import type { Settings } from "../settings.ts";
import type { DormantRooms } from "../upkeep/dormant.ts";
import { encodeFounding, readFounding } from "./founding.ts";
import { Gossip } from "./gossip.ts";
import { Host } from "./host.ts";
import { Listings } from "./listings.ts";
import { LobbyModel } from "./lobby_model.ts";
import { Matchmaker } from "./matchmaker.ts";
import {
  type Founded,
  isTeamTicket,
  type Order,
  type Question,
  type Refused,
} from "./questions.ts";
import { longestPrefix, newRoomName } from "./room_names.ts";
import { type Search, seekerFor, type Servers, type Wish } from "./seeker.ts";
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
  if (question.do === "found") {
    const players = question.players?.map(({ who, team }) => ({
      who: { ...who, auth: plain(who.auth) },
      team,
    }));
    return { ...question, players };
  }
  if (!("who" in question)) return question;
  return { ...question, who: { ...question.who, auth: plain(question.who.auth) } };
}

export class Matching {
  readonly lobby: DirectoryLobby;
  readonly queues: Queues;
  readonly #settings: Settings;
  readonly #store: SharedStore | undefined;
  readonly #directory: Pick<Directory, "noteEnding">;
  readonly #listings: Listings;
  readonly #host: Host;
  readonly #search: Search;
  /** Those with clients waiting, by prefix. */
  readonly #matchmakers = new Map<string, Matchmaker>();
  #storedSeats: StoredSeats | undefined;
  #cluster: { bus: Bus; gossip: Gossip } | undefined;

  constructor(
    { name = "lobby", pick, queues = {} }: LobbyOptions,
    settings: Settings,
    store: SharedStore | undefined,
    directory: Pick<Directory, "make" | "noteEnding">,
  ) {
    this.#settings = settings;
    this.#store = store;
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
    this.queues = new Queues(queues, settings, this.#venues());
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
      founding: (name) => readFounding(store!, name),
      expects: (name) => host.expects(name),
      abandoned: () => host.abandoned(),
    };
  }

  get #makeTime(): number {
    return Math.min(this.#settings.limits.handshakeTimeout, MAKE_TIME);
  }

  #servers(): Servers {
    const host = this.#host;
    return {
      ask: async (node, question) => {
        if (node === HERE) return await host.answer(question);
        const timeout = question.do === "make" || question.do === "found"
          ? this.#makeTime
          : undefined;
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

  #venues(): Venues {
    return {
      refusal: (name) => this.#queueRefusal(name),
      seat: (wish) => seekerFor(this.#search, wish).seat(),
      found: (prefix, order) => this.#found(prefix, order),
    };
  }

  /** An older node could not open a room that has a ledger, and would match past a queue. */
  #olderNode(action: string): PropwireError | undefined {
    if ((this.#store?.format ?? Infinity) >= 2) return undefined;
    return new PropwireError(
      "unsupported",
      `Cannot ${action} while a node of release 0.2 or older is in the cluster: upgrade it`,
    );
  }

  #queueRefusal(name: string): PropwireError | undefined {
    if (this.#host.maker.draining) return serverClosing();
    return this.#cluster?.bus.matchesFor(name) === false ? roomMoved() : this.#olderNode("queue");
  }

  /** Has some server make a room. Rejects if none answers in time, as when a room function hangs. */
  async #found(prefix: string, order: Order): ReturnType<Venues["found"]> {
    const { servers } = this.#search, { platform } = this.#settings, time = this.#makeTime;
    const name = newRoomName(prefix, platform), node = await servers.place(name);
    const answer = await new Promise<unknown>((resolve, reject) => {
      const cancel = platform.after(time, () => reject(new Error(`none was made in ${time} ms`)));
      servers.ask(node, { do: "found", name, ...order }).then(resolve, reject).finally(cancel);
    }) as Founded | Refused;
    if ("code" in answer) return answer;
    const release = (ticket: string) =>
      servers.ask(node, { do: "release", ticket }).catch(() => {});
    return { ...answer, cancel: () => answer.tickets.forEach(release) };
  }

  /** `remote.open`. */
  async open(prefix: unknown, options: RemoteOpenOptions = {}): Promise<string> {
    checkOptions("open", options, { data: ["a value", () => true] });
    const most = longestPrefix(this.#settings.limits);
    if (!isText(prefix) || prefix === "" || prefix.length > most || prefix.endsWith("/")) {
      throw new TypeError(
        `open expected a prefix of 1 to ${most} characters, such as "duel", received ${
          show(prefix)
        }`,
      );
    }
    const founding = encodeFounding({ match: {}, data: options.data });
    const refusal = this.#olderNode("open a room");
    if (refusal !== undefined) throw refusal;
    const answer = await this.#found(prefix, { founding }).catch((error) => {
      if (error instanceof PropwireError) throw error;
      const message = `Cannot open a room under ${quote(prefix)}: ${messageOf(error)}`;
      throw new PropwireError("unreachable", message);
    });
    if ("code" in answer) throw new PropwireError(answer.code, answer.message);
    return answer.room;
  }

  /** Makes no more rooms here, and resolves once the matched ones have closed. */
  drain(): Promise<void> {
    const done = this.#host.maker.drain();
    this.queues.refuseAll(serverClosing());
    return done;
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
    const refusal = this.queues.get(prefix) && this.#olderNode("queue");
    if (refusal !== undefined) throw refusal;
    try {
      return await this.#cluster?.bus.matchmaker(prefix);
    } catch {
      throw new TemporaryRefusal("store-failed", "The server cannot match just now: try again");
    }
  }

  #prefixOf(room: string): string {
    const prefix = room.endsWith("/") ? room.slice(0, -1) : room;
    const most = longestPrefix(this.#settings.limits);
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
    // A team's seat is held for its whole time, so that a player whose link fails can try again.
    const onTeam = isTeamTicket(ticket);
    if (!onTeam) {
      host.arrived(ticket);
      // `authenticate` may never answer.
      framed.gone.then(() => host.release(ticket));
    }
    try {
      const way = await enter(applicant, {
        ...steps,
        // Any later, its seat would count twice, and a match at that moment would find the room full.
        place: (_, identity) =>
          steps.place(
            applicant,
            onTeam ? { ...identity, ticket } : identity,
            () => onTeam || host.release(ticket),
          ),
      });
      if (framed.open) host.release(ticket);
      return way;
    } catch (error) {
      if (!(error instanceof PropwireError && OVERTAKEN.includes(error.code))) throw error;
      // So the client matches again.
      throw new TemporaryRefusal("unreachable", `The matched room has changed: ${error.message}`);
    } finally {
      if (!onTeam) host.release(ticket);
    }
  }

  /** Finds a seat for a client, unless its link ends first or a queue takes that. Rejects with a refusal. */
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
    const wish: Wish = {
      prefix,
      match: Object.freeze(login.match as Match),
      who: { name, auth, token: token && [...token], rtt },
      origin: originOf(address),
      waiting: () => framed.open,
    };
    const seeker = seekerFor(this.#search, wish), queue = this.queues.get(prefix);
    if (queue === undefined && login.party !== undefined) {
      throw new PropwireError("unsupported", `Cannot take a party: ${quote(prefix)} has no queue`);
    }
    if (queue !== undefined && !login.features?.includes("queue")) {
      const message = `This client is too old for the queue ${quote(prefix)}: update it`;
      throw new PropwireError("unsupported", message);
    }
    // Not in the matchmaker's line, where a room that is slow to open would hold up everyone.
    const seat = auth !== undefined && await this.#storedSeats?.find(prefix, auth, seeker.seat);
    if (seat) return seat;
    if (queue !== undefined) {
      const open = await seeker.seat(), refusal = this.#queueRefusal(prefix);
      if (open || !framed.open) return open;
      if (refusal !== undefined) throw refusal;
      return void queue.enter(framed, wish, login.party);
    }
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
