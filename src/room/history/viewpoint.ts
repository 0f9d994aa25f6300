// Where in the room's past a member stood when it sent the message in hand.
import { DEFAULT_DELAY } from "../../view/playhead.ts";
import type { Environment } from "../environment.ts";
import type { MemberState } from "../members/member_state.ts";
import type { Playback } from "./drawn.ts";

interface Viewpoint {
  /** The time of the last tick in its mirror. */
  readonly tick: number;
  /** Its interpolating view, if it has one. */
  readonly playback: Playback | undefined;
}

/** Whatever the client claims, no time is before `oldest`. One after the last tick gives the present. */
export function viewpointOf(
  { inbox: { moment }, rtt }: Pick<MemberState, "inbox" | "rtt">,
  env: Pick<Environment, "now" | "date">,
  oldest: number,
  tickRate: number,
): Viewpoint {
  const now = env.now(), interval = tickRate > 0 ? 1000 / tickRate : 0;
  const at = (tick: number, shown: number | undefined, delay: number): Viewpoint => ({
    tick: Math.max(tick, oldest),
    playback: shown === undefined ? undefined : { shown: Math.max(shown, oldest), delay, interval },
  });
  if (moment === undefined) {
    const delay = Math.max(DEFAULT_DELAY, 2 * interval);
    return at(now - rtt, now - rtt - delay, delay);
  }
  // The view's delay is what is left when the way from the server is taken off.
  const behind = moment.time - env.date() + now - (moment.shown ?? 0);
  return at(moment.tick, moment.shown, Math.max(0, Math.min(behind - rtt / 2, now - oldest)));
}
