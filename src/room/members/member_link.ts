// One link of one member: it sorts the client's frames, pings it, and notices when it falls silent.
import { clockOf } from "../../base/clock.ts";
import { PropwireError, protocolError } from "../../base/errors.ts";
import { Watchdog } from "../../base/watchdog.ts";
import { countFrame, type Ping, pingFrame } from "../../wire/messages/downstream.ts";
import { RECEIPT_STEP, SILENT_HEARTBEATS } from "../../wire/flow.ts";
import { FRAME, isUpstream, typeOf, unexpected } from "../../wire/frame.ts";
import type { FramedLink, FrameHandler } from "../../wire/framed_link.ts";
import { clockFrame, type Moment, NO_MOMENT, readMoment } from "../../wire/time.ts";
import { type Feature, handshakeFrame, type Welcome } from "../../wire/handshake/handshake.ts";
import { readReceipt } from "../../wire/messages/upstream.ts";
import type { Host } from "../environment.ts";
import { Rate } from "../inbound/rate_limits.ts";
import { HASTE } from "../inbound/tick_reader.ts";
import type { Outbox } from "../outbound/outbox.ts";
import { SendQueue } from "../outbound/send_queue.ts";

/** Receipts a second, beyond those that the ticks sent call for. Heartbeats need far fewer. */
const RECEIPTS = new Rate(5000, 5000);
/** Pings awaited at once. With more on their way, the oldest are forgotten. */
const OPEN_PINGS = 64;
/** A receipt is shorter than this, unless it is padded. */
const RECEIPT_BYTES = 64;

/** A probe is answered with a write of its own, so it counts as this many receipts. */
const PROBE_COST = 10;

/** A client probes the clock right after its answer to a ping: within this many ms. */
const PROBE_FOLLOWS = 15;

/** The messages that are answered at once. */
const ANSWERED: readonly number[] = [FRAME.call, FRAME.admin, FRAME.propose, FRAME.sync];

/** Links with the same features share one set, which so stays in the processor's cache. */
const featureSets = new Map<string, ReadonlySet<Feature>>();

/** The room's side of a link. `member` is passed back, so that the most frequent two can be shared. */
export interface LinkEvents<Member> {
  readonly member: Member;
  /** A numbered message came. Only a client with the feature `time` gives its moment. */
  message(member: Member, frame: Uint8Array, moment: Moment | undefined): void;
  /** Those were all the messages for now. They are handled together, to keep the books once. */
  paused(member: Member): void;
  /** A receipt came. It has a round-trip time if it answers a ping. */
  confirmed(rtt: number | undefined): void;
  /** The probe that follows the answer to a ping has been answered. */
  timed(): void;
  /** The client left before its welcome. */
  gaveUp(): void;
  /** The link has closed, or has been silent for `silence` ms. */
  dropped(silence?: number): void;
  broken(error: unknown): void;
}

export class MemberLink<Member = unknown> implements FrameHandler {
  /** For `TickReader`. */
  pulled = false;
  readonly framed: FramedLink;
  /** What both sides understand. */
  readonly features: ReadonlySet<Feature>;
  readonly sendQueue: SendQueue;
  readonly #host: Host;
  readonly #outbox: Outbox;
  readonly #events: LinkEvents<Member>;
  #receipts = RECEIPTS.burst;
  #receiptAt = 0;
  readonly #pingTimes = new Map<number, number>();
  #pings = 0;
  #probed = false;
  #moment: Moment | undefined;
  /** Whether no message has followed it yet. */
  #momentUnused = false;
  /** Whether messages have come since the last pause. */
  #unhandled = false;
  /** Gives the credit that waits for the link to clear. */
  #credit: (() => number) | undefined;
  #watchdog: Watchdog | undefined;
  /** Until when input must not wait for a tick: for its client's sake, and for a round trip's. */
  #hasteUntil = -Infinity;
  #timingUntil = -Infinity;
  /** False once both have passed. Each is a number apart from the link, and so a cache miss. */
  #urgent = false;

  constructor(
    framed: FramedLink,
    features: ReadonlySet<Feature>,
    host: Host,
    outbox: Outbox,
    events: LinkEvents<Member>,
  ) {
    this.framed = framed;
    const names = [...features].join();
    this.features = featureSets.get(names) ?? features;
    featureSets.set(names, this.features);
    this.sendQueue = new SendQueue(framed);
    this.#host = host;
    this.#outbox = outbox;
    this.#events = events;
    this.#receiptAt = host.platform.now();
    framed.handler = this;
  }

  welcome(welcome: Welcome): void {
    const { platform, limits, heartbeat } = this.#host;
    this.framed.splitter.limit = limits.frameBytes;
    this.framed.write(handshakeFrame("welcome", welcome));
    this.#watchdog = new Watchdog(platform, heartbeat * SILENT_HEARTBEATS, () => {
      this.#events.dropped(platform.now() - this.#watchdog!.fedAt);
    });
    this.sendQueue.welcomed();
    // A new client probes the clock several times.
    this.hurry();
    this.ping([]);
  }

  /** How far its client is behind, in ms. */
  get behind(): number {
    return this.sendQueue.behind(this.#host.platform.now());
  }

  /** Whether its input must be read as it comes. */
  isUrgent(now: number): boolean {
    return this.#urgent &&= now < this.#hasteUntil || now < this.#timingUntil;
  }

  /** Has its input read as it comes, for a while. */
  hurry(): void {
    this.#hasteUntil = this.#host.platform.now() + HASTE;
    this.#urgent = true;
    this.framed.link.stopPulling?.();
  }

  // Behind other bytes a ping would measure the queue, and all would pile up if nothing is read.
  get #clear(): boolean {
    return this.sendQueue.state !== "waiting" &&
      this.framed.link.buffered <= this.#host.limits.backlogBytes;
  }

  ping(times: Ping["times"]): void {
    if (!this.#clear) return;
    const number = ++this.#pings, now = this.#host.platform.now();
    // An answer that waited for a tick would falsify both the round trip and the client's clock.
    this.#timingUntil = now + this.#host.heartbeat;
    this.#urgent = true;
    this.framed.link.stopPulling?.();
    this.sendQueue.pinged(number, now);
    this.#pingTimes.set(number, now);
    this.#pingTimes.delete(number - OPEN_PINGS);
    this.framed.write(pingFrame({ number, times }));
    this.#answer();
  }

  /** Tells the client, as soon as the link is clear, how many of its messages are `handled`. */
  credit(handled: () => number): void {
    this.#credit = handled;
    this.#answer();
  }

  /** Sends the credit and the time that are owed, if the link is clear. */
  #answer(): void {
    if (!this.#clear) return;
    if (this.#credit !== undefined) this.framed.write(countFrame("credit", this.#credit()));
    if (this.#probed) this.framed.write(clockFrame(clockOf(this.#host.platform)()));
    this.#credit = undefined;
    this.#probed = false;
  }

  stop(): void {
    this.#watchdog?.stop();
    this.#host.memory.closing(this.sendQueue);
  }

  heard(count: number): void {
    this.#host.memory.grew(count);
    this.#watchdog?.feed();
  }

  frame(frame: Uint8Array): void {
    const type = typeOf(frame);
    if (this.sendQueue.state === "waiting") {
      if (type !== FRAME.leave) throw unexpected(frame);
      this.#events.gaveUp();
    } else if (isUpstream(type)) {
      this.#momentUnused = false;
      this.#unhandled = true;
      if (type > FRAME.emit && ANSWERED.includes(type)) this.hurry();
      this.#events.message(this.#events.member, frame, this.#moment);
    } else if (type === FRAME.receipt) this.#receipt(frame);
    else if (
      type === FRAME.stepped
        ? this.features.has("step")
        : (type === FRAME.moment || type === FRAME.foresight) && this.features.has("time")
    ) {
      // So the window that bounds messages bounds these too.
      if (this.#momentUnused) throw protocolError("A moment is not followed by a message");
      this.#moment = readMoment(frame, this.#moment ?? NO_MOMENT);
      this.#momentUnused = true;
    } else if (type === FRAME.probe && this.features.has("time")) this.#probe(frame);
    else throw unexpected(frame);
  }

  paused(): void {
    if (!this.#unhandled) return;
    this.#unhandled = false;
    this.#events.paused(this.#events.member);
  }

  #probe(frame: Uint8Array): void {
    this.#charge(frame, PROBE_COST);
    this.#probed = true;
    this.#answer();
    if (this.#pingTimes.size > 0) return;
    this.#timingUntil = -Infinity;
    this.#events.timed();
  }

  #charge(frame: Uint8Array, cost: number): void {
    const now = this.#host.platform.now(), padding = Math.floor(frame.length / RECEIPT_BYTES);
    this.#receipts = RECEIPTS.fill(this.#receipts, now - this.#receiptAt) - cost - padding;
    this.#receiptAt = now;
    if (this.#receipts < 1) {
      throw new PropwireError("rate-limit", "The client sent too many receipts");
    }
  }

  #receipt(frame: Uint8Array): void {
    const { ping, bytes, received } = readReceipt(frame);
    const { sendQueue } = this, outbox = this.#outbox;
    const now = this.#host.platform.now();
    const calledFor = bytes - sendQueue.applied >= RECEIPT_STEP || received > outbox.confirmed;
    sendQueue.confirm(bytes, ping, now);
    outbox.confirm(received);
    this.#charge(frame, calledFor ? 0 : 1);
    const sentAt = this.#pingTimes.get(ping);
    this.#pingTimes.delete(ping);
    if (ping === this.#pings) {
      this.#timingUntil = now + PROBE_FOLLOWS;
      this.#urgent = true;
    }
    this.#events.confirmed(sentAt === undefined ? undefined : now - sentAt);
    this.#answer();
  }

  broken(error: unknown): void {
    // What came before the fault counts, and may be a `leave`.
    this.paused();
    if (this.framed.open) this.#events.broken(error);
  }

  closed(): void {
    this.#events.dropped();
  }
}
