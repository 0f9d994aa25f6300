// Whether a member is connected or away: it gains a link, is welcomed, loses it, and times out.
import { type LeaveReason, messageOf, PropwireError } from "../../base/errors.ts";
import { soon } from "../../base/platform.ts";
import { addTraffic } from "../../base/stats.ts";
import { traceTo } from "../../wire/describe.ts";
import { memberFrame } from "../../wire/messages/downstream.ts";
import type { FramedLink } from "../../wire/framed_link.ts";
import { FEATURES, sharedFeatures, type Welcome } from "../../wire/handshake/handshake.ts";
import { LEAVE } from "../../wire/messages/upstream.ts";
import type { Moment } from "../../wire/time.ts";
import type { Environment } from "../environment.ts";
import type { FlowControl } from "../inbound/flow_control.ts";
import type { Inbox } from "../inbound/inbox.ts";
import type { TickReader } from "../inbound/tick_reader.ts";
import type { CatchUp } from "../outbound/catch_up.ts";
import { MemberLink } from "./member_link.ts";
import type { MemberState } from "./member_state.ts";
import type { Roster } from "./roster.ts";

/** What a client named in its login. */
export type Features = readonly string[] | undefined;

interface Parts {
  readonly env: Environment;
  readonly roster: Roster;
  readonly flowControl: FlowControl;
  readonly reader: Pick<TickReader, "heard" | "timed">;
  readonly catchUp: CatchUp;
  /** What every welcome says of the room. */
  describeRoom(): Pick<Welcome, "schema" | "limits" | "writeBytes" | "tickRate" | "shifts">;
  describeActions(member: MemberState): Welcome["actions"];
  /** Queues a change of the roster for everyone. */
  announce(frame: Uint8Array): void;
  /** A member has gained or lost its link. */
  changed(): void;
  remove(member: MemberState, reason: LeaveReason, message?: string): void;
}

export class Presence {
  readonly #parts: Parts;
  /** The inboxes of clients that will not be back. One that takes the seat has another inbox. */
  readonly #forgone = new WeakSet<Inbox>();

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  readonly #message = (member: MemberState, frame: Uint8Array, moment: Moment | undefined): void =>
    this.#parts.flowControl.receive(member, frame, moment);

  readonly #paused = (member: MemberState): void => {
    if (member.link !== undefined) this.#parts.reader.heard(member.link);
    this.#parts.flowControl.wake(member);
  };

  /** Gives a member a link, on which nothing is sent until `welcome`. */
  attach(member: MemberState, framed: FramedLink, features: Features): MemberLink {
    const { env, reader, catchUp, remove } = this.#parts;
    addTraffic(member.traffic, framed.traffic);
    framed.traffic = member.traffic;
    if (env.logger.debug) framed.trace = traceTo((text) => env.log("debug", member.id, text));
    const link: MemberLink = member.link = new MemberLink(
      framed,
      sharedFeatures(features),
      env.host!,
      member.outbox,
      {
        member,
        message: this.#message,
        paused: this.#paused,
        confirmed(rtt) {
          member.rtt = rtt ?? member.rtt;
          catchUp.confirmed(member);
        },
        timed: () => reader.timed(link, env.now()),
        // A client that gives up a rejoin was never this member, and so cannot make it leave.
        gaveUp: () => member.seat ? this.disconnect(member) : remove(member, "left"),
        dropped: (silence) => {
          if (silence === undefined && framed.splitter.pending > 0 && !member.resumable) {
            env.log("warn", member.id, "the link ended inside a frame");
          }
          this.disconnect(member, silence);
        },
        broken(error) {
          if (!(error instanceof PropwireError)) env.report(error);
          const limited = error instanceof PropwireError && error.code === "rate-limit";
          remove(member, limited ? "rate-limit" : "protocol-error", messageOf(error));
        },
      },
    );
    this.#parts.changed();
    return link;
  }

  /** Starts to send, unless the member has lost this link since it was attached. */
  welcome(member: MemberState, link: MemberLink, secret: string, continued = false): void {
    const { env, roster, catchUp, describeRoom } = this.#parts;
    if (member.link !== link) return;
    const { heartbeat, timeout } = env.host!, { passage } = member.travel;
    roster.entered = true;
    link.welcome({
      id: member.id,
      secret,
      epoch: roster.epoch,
      ...describeRoom(),
      heartbeat,
      timeout: Math.min(timeout, Number.MAX_SAFE_INTEGER),
      received: member.inbox.received,
      handled: member.inbox.handled,
      sent: member.outbox.confirmed,
      ...link.features.size > 0 &&
        {
          room: env.host!.name,
          rejoined: member.seat && true,
          continued: continued || undefined,
          features: FEATURES,
          transfer: passage?.hops ? { hops: passage.hops, handled: passage.handled } : undefined,
          now: env.date(),
          actions: this.#parts.describeActions(member),
        },
    });
    catchUp.request(member);
  }

  /** Puts a new link in place of the one that a member had, or has lost. */
  reconnect(
    member: MemberState,
    framed: FramedLink,
    secret: string,
    features: Features,
    continued: boolean,
  ): void {
    const wasConnected = member.connected;
    this.detach(member)?.abort();
    member.lost = false;
    member.outbox.rewind();
    this.welcome(member, this.attach(member, framed, features), secret, continued);
    if (!wasConnected) this.#parts.announce(memberFrame(member));
    this.#parts.env.log("info", member.id, "resumed");
  }

  /** Takes a member's link from it, for the caller to end. */
  detach(member: MemberState): FramedLink | undefined {
    const { link, address, rateLimits } = member, { debts } = this.#parts.env.host!;
    // A message of its own may be in hand, which is charged once it has been handled.
    soon(() => debts.add(address, rateLimits.debt));
    link?.stop();
    member.cancelTimeout?.();
    member.link = member.cancelTimeout = undefined;
    member.visibility.unsubscribe();
    this.#parts.changed();
    return link?.framed;
  }

  /** A member's link has closed, or has been silent for `silence` ms. */
  disconnect(member: MemberState, silence?: number): void {
    const { env, flowControl, announce, remove } = this.#parts;
    this.detach(member)?.abort();
    if (member.stage !== "mirroring") return remove(member, "connection-lost");
    announce(memberFrame(member));
    this.awaitResume(member, silence ?? 0);
    if (member.resumable || silence !== undefined) env.log("info", member.id, "lost its link");
    else {
      member.lost = true;
      flowControl.wake(member);
    }
    if (this.#forgone.has(member.inbox)) this.forgo(member);
  }

  /** Has a member leave after all that its link still brings, and all that waits to be handled. */
  forgo(member: MemberState): void {
    const { inbox } = member;
    this.#forgone.add(inbox);
    if (member.connected || inbox.leaving) return;
    inbox.push(LEAVE, undefined);
    this.#parts.flowControl.wake(member);
  }

  awaitResume(member: MemberState, awayFor: number): void {
    const { platform, timeout } = this.#parts.env.host!;
    if (timeout === Infinity) return;
    member.cancelTimeout = platform.after(timeout - awayFor, () => {
      const message = `The server heard nothing from this client for ${timeout} ms`;
      this.#parts.remove(member, "timeout", message);
    });
  }
}
