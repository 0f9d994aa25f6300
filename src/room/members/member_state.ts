// Everything that a room keeps for one member. It outlasts the member's links.
import { Traffic } from "../../base/stats.ts";
import type { RosterEntry } from "../../wire/messages/downstream.ts";
import type { Host } from "../environment.ts";
import type { Actor } from "../inbound/action_bank.ts";
import { Inbox } from "../inbound/inbox.ts";
import { RateLimits } from "../inbound/rate_limits.ts";
import { ReplyForecast } from "../inbound/reply_forecast.ts";
import type { Visibility } from "../interest/visibility.ts";
import { Latency } from "../motion/latency.ts";
import { Outbox } from "../outbound/outbox.ts";
import type { Travel } from "../remote/travel.ts";
import type { SendQueue } from "../outbound/send_queue.ts";
import { type Tagging, UNTOUCHED } from "../sight/tagger.ts";
import type { StoredMember } from "../storage/types.ts";
import type { Member } from "../types.ts";
import type { MemberLink } from "./member_link.ts";

export class MemberState implements RosterEntry {
  readonly id: number;
  readonly name: string | undefined;
  readonly identity: string | number | undefined;
  auth: unknown;
  admin: boolean;
  /** Only `Membership` replaces it, since `visibility` has to follow. */
  tagging: Tagging;
  /** Digests, as in `StoredMember`. */
  secret: Uint8Array;
  seat: Uint8Array | undefined;
  token: Uint8Array | undefined;
  resumable: boolean;
  address: string;
  rtt = 0;
  /** The bytes a second within which its lagging zones keep, if the program has set that. */
  budget: number | undefined;
  /**
   * `admitted`: its `join` handlers have not run. `joined`: they have, and its client has no
   * snapshot yet. `mirroring`: it has, and so may resume. `gone`: it has left, or is about to.
   */
  stage: "admitted" | "joined" | "mirroring" | "gone" = "admitted";
  /** Its link, while it has one. */
  link: MemberLink | undefined;
  /** Set when its link is lost for good: it leaves once its inbox is empty. */
  lost = false;
  /** Cancels the wait for it to resume. */
  cancelTimeout: (() => void) | undefined;
  openRequests = 0;
  /** How it came from another room, and may go to one. */
  readonly travel: Travel = {};
  /** Replaced when another client takes the member over. */
  inbox: Inbox;
  readonly rateLimits: RateLimits;
  readonly latency: Latency = new Latency();
  /** Set by its first action. */
  actor: Actor | undefined;
  readonly replies: ReplyForecast;
  readonly outbox: Outbox;
  readonly visibility: Visibility;
  readonly traffic: Traffic = new Traffic();
  /** What users see of it. */
  readonly face: Member;
  readonly #clustered: boolean;

  /** `firstNumber` is that of the first message that it will be sent. */
  constructor(
    stored: StoredMember,
    firstNumber: number,
    { limits, platform, clustered, debts }: Host,
    polled: boolean,
    visibility: Visibility,
    faceOf: (member: MemberState) => Member,
  ) {
    this.#clustered = clustered;
    this.id = stored.id;
    this.name = stored.name;
    this.address = stored.address;
    this.auth = stored.auth;
    this.admin = stored.admin;
    this.tagging = stored.tagging ?? UNTOUCHED;
    this.budget = stored.budget;
    this.secret = stored.secret;
    this.seat = stored.seat;
    this.identity = stored.identity;
    this.token = stored.token;
    this.resumable = stored.resumable ?? true;
    this.inbox = new Inbox(stored.handled);
    this.rateLimits = new RateLimits(limits, platform, debts.take(this.address));
    // A `poll()` is to handle all that has come, so there a handler waits only after large replies.
    this.replies = new ReplyForecast(polled ? 0 : limits.valueBytes);
    this.outbox = new Outbox(firstNumber);
    this.visibility = visibility;
    this.face = faceOf(this);
  }

  /** Gives the member to another client. What the last one sent or was owed is dropped. */
  handOver(client: Omit<StoredMember, "id" | "handled" | "watching">): void {
    const { auth, admin, address, secret, token, resumable = true } = client;
    const { received, stored } = this.inbox;
    this.seat ??= this.secret;
    Object.assign(this, { auth, admin, address, secret, token, resumable, lost: false });
    Object.assign(this.face, { auth, admin });
    this.inbox.clear();
    this.outbox.clear();
    // The numbers go on, so that what is made of them, ids and stamps, does not repeat.
    this.inbox = new Inbox(received);
    this.inbox.stored = stored;
  }

  get sendQueue(): SendQueue | undefined {
    return this.link?.sendQueue;
  }

  get connected(): boolean {
    return this.link !== undefined;
  }

  get gone(): boolean {
    return this.stage === "gone";
  }

  /**
   * Whether its client could resume where the room next opens. One in a server's process can only
   * in a cluster, where that server may outlive the room's stay.
   */
  get #followsRoom(): boolean {
    return this.resumable && (this.#clustered || this.address !== "local");
  }

  /** The same, if this server closes. A client that another has passed on comes over a socket. */
  get outlivesServer(): boolean {
    return this.#followsRoom && this.link?.framed.link.address !== "local";
  }

  get queuedBytes(): number {
    return this.outbox.cost + (this.sendQueue?.queuedBytes ?? 0);
  }

  toStored(): StoredMember {
    const { id, name, address, auth, admin, secret, token, inbox: { handled } } = this;
    const resumable = this.#followsRoom;
    const { lagging } = this.visibility;
    const watching = [...this.visibility.watching, ...lagging?.named.keys() ?? []];
    const stored = { id, name, address, auth, admin, secret, token, resumable, watching, handled };
    const tagging = Object.keys(this.tagging.tags).length > 0 ? this.tagging : undefined;
    const area = (this.visibility.watchedArea ?? lagging?.area)?.area;
    const rates = lagging &&
      [...lagging.named.values(), ...lagging.area ? [lagging.area.rate] : []];
    return {
      ...stored,
      seat: this.seat,
      identity: this.identity,
      tagging,
      area,
      rates,
      budget: this.budget,
    };
  }
}
