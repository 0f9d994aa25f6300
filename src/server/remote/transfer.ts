// `member.transfer`, in the room that the member leaves. A call holds a seat, and then the member
// goes as one remote event, which is stored with the tick of its leaving.
import { PropwireError } from "../../base/errors.ts";
import type { Limits } from "../../base/limits.ts";
import type { Platform } from "../../base/platform.ts";
import { quote, toHex } from "../../base/text.ts";
import { storableAuth } from "../../journal/auth.ts";
import type { RoomCore } from "../../room/core.ts";
import type { MemberState } from "../../room/members/member_state.ts";
import { defined, type Ledger, pack } from "../../room/storage/ledger.ts";
import type { FramedLink } from "../../wire/framed_link.ts";
import { closeFrame } from "../../wire/messages/downstream.ts";
import { ARRIVE, type Arriving, FREE, HOLD, type Papers } from "./arrivals.ts";
import { encode } from "./calls.ts";
import type { Letter } from "./entries.ts";
import { addForward } from "./forwards.ts";
import type { Waits } from "./waits.ts";

/** The longest that the link of a member who has left is kept, for its answers and its way, in ms. */
const PARTING_TIME = 1000;
/** The time between looks at a member that is waited for, in ms. */
const STEP = 4;

/** A close frame may cut a longer name short. */
const LONGEST_WAY = 256;

/** The room that a member leaves. */
export interface Origin {
  readonly core: Pick<RoomCore, "env" | "status" | "tasks" | "membership">;
  readonly ledger: Ledger;
  readonly limits: Limits;
  readonly platform: Platform;
  /** The server's, since a link may be kept for longer than the room is open. */
  readonly waits: Waits;
  /** Those who wait to hear whether a member has arrived, by ticket. */
  readonly watchers: Map<string, (arrived: boolean) => void>;
  call(to: string, letter: Letter): Promise<unknown>;
  /** Throws unless an event can be sent now. */
  check(): void;
  send(to: string, letter: Letter): void;
  stored(): Promise<void>;
}

const own = (name: string, value: object): Letter => ({
  name,
  value: pack(defined(value)),
  own: true,
});

function checkPresent({ core: { env, status } }: Origin, member: MemberState): void {
  const why = member.gone ? "it has left" : (env.halted || status.ending) && "its room is closing";
  if (why) throw new PropwireError("closed", `Cannot transfer member ${member.id}: ${why}`);
}

function papersOf(member: MemberState, ticket: string): Papers {
  const { id, name, admin, address, resumable, secret, seat, token, travel: { needs } } = member;
  if (!needs) {
    const [code, why] = needs === null
      ? ["unsupported", "its client is too old to follow. Update it"] as const
      : ["unreachable", "its client has not been back since the room opened"] as const;
    throw new PropwireError(code, `Cannot transfer member ${id}: ${why}`);
  }
  const auth = storableAuth(member.auth);
  return { ticket, needs, name, auth, admin, address, resumable, secret, seat, token };
}

export async function transfer(
  origin: Origin,
  member: MemberState,
  to: string,
  dataOf: (() => unknown) | undefined,
): Promise<void> {
  const { core: { tasks }, platform, waits } = origin, { travel } = member;
  if (travel.leaving && !member.gone) {
    const message = `Cannot transfer member ${member.id} to ${quote(to)}: it is being transferred`;
    throw new PropwireError("request-failed", message);
  }
  const ticket = toHex(platform.random(12));
  let asked = false, link: FramedLink | undefined;
  travel.leaving = true;
  try {
    // Its client cannot follow before it has its secret, which the welcome brings.
    for (checkPresent(origin, member); member.stage !== "mirroring"; checkPresent(origin, member)) {
      await waits.pause(STEP);
    }
    origin.check();
    const papers = papersOf(member, ticket);
    asked = true;
    const timeout = await origin.call(to, own(HOLD, papers)) as number;
    // A polled room that has closed would never run the task.
    checkPresent(origin, member);
    link = await new Promise((resolve, reject) =>
      tasks.add(() => {
        try {
          resolve(leave(origin, member, { to, ticket, timeout, needs: papers.needs }, dataOf));
        } catch (error) {
          reject(error);
        }
      })
    );
  } catch (error) {
    travel.leaving = false;
    if (asked) origin.call(to, own(FREE, { ticket })).catch(() => {});
    throw error;
  }
  const stored = origin.stored();
  if (link) part(origin, member, link, ticket, stored);
  await stored;
}

/** The one step that changes anything. Gives the member's link, if it has one. */
function leave(
  origin: Origin,
  member: MemberState,
  { to, ticket, timeout, needs }: Pick<Papers, "ticket" | "needs"> & {
    to: string;
    timeout: number;
  },
  dataOf: (() => unknown) | undefined,
): FramedLink | undefined {
  const { travel } = member;
  checkPresent(origin, member);
  origin.check();
  // Another client may have taken the seat meanwhile, with other secrets.
  const papers = papersOf(member, ticket);
  if (papers.needs.schema !== needs.schema || papers.needs.actions !== needs.actions) {
    const message = `Cannot transfer member ${member.id}: another client has taken its seat`;
    throw new PropwireError("replaced", message);
  }
  const start = origin.platform.now();
  const data = encode(`transfer member ${member.id}`, dataOf?.(), origin.limits);
  checkPresent(origin, member);
  const hops = (travel.passage?.hops ?? 0) + 1, { handled } = member.inbox;
  origin.send(to, own(ARRIVE, { ...papers, hops, handled, data } satisfies Arriving));
  member.rateLimits.charge(origin.platform.now() - start);
  addForward(origin.ledger, member, { to, hops, timeout, state: "sent" });
  return origin.core.membership.depart(member, to);
}

/**
 * Once its leaving is stored, sends a member's client its last answers and has it move on. If the
 * member has not arrived by then, the client is to ask this room for the way.
 */
async function part(
  { platform, waits, watchers }: Origin,
  member: MemberState,
  link: FramedLink,
  ticket: string,
  stored: Promise<void>,
): Promise<void> {
  const { movedTo, answers } = member.travel;
  let arrived: boolean | undefined, wake: (() => void) | undefined;
  watchers.set(ticket, (outcome) => (arrived = outcome, wake?.()));
  try {
    await stored;
    const deadline = platform.now() + PARTING_TIME;
    if (arrived === undefined) await waits.pause(PARTING_TIME, (end) => wake = end);
    while (member.openRequests > 0 && platform.now() < deadline && !waits.stopped) {
      await waits.pause(STEP);
    }
    const way = arrived && movedTo!.length <= LONGEST_WAY ? movedTo : "";
    const frames = [...answers!, closeFrame("left", way, true)];
    if (link.open) frames.forEach((frame) => link.write(frame));
    link.close();
  } catch {
    // The store decides where the member is, and its client will hear that when it resumes.
    link.abort();
  } finally {
    watchers.delete(ticket);
  }
}
