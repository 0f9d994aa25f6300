// What users see of a member.
import type { TrafficStats } from "../../base/stats.ts";
import { show } from "../../base/text.ts";
import type { Tags } from "../../schema/tags.ts";
import { type Area, checkedArea } from "../interest/area.ts";
import { checkedTags } from "../sight/tags.ts";
import type { GivenTags, Member } from "../types.ts";
import type { MemberState } from "./member_state.ts";

/** What users can do to a member. */
export interface MemberCommands {
  watch(member: MemberState, zones: Set<string>): void;
  watchArea(member: MemberState, area: Area | undefined): void;
  tag(member: MemberState, tags: Tags): void;
  saw(member: MemberState, id: string, key: string): unknown;
  dismiss(member: MemberState, message: string | undefined): void;
}

export class PublicMember implements Member {
  readonly id: number;
  readonly name: string | undefined;
  readonly auth: unknown;
  readonly admin: boolean;
  readonly #state: MemberState;
  readonly #commands: MemberCommands;

  constructor(state: MemberState, commands: MemberCommands) {
    this.id = state.id;
    this.name = state.name;
    this.auth = state.auth;
    this.admin = state.admin;
    this.#state = state;
    this.#commands = commands;
  }

  /** Keeps Vue from wrapping it in a proxy, which could not reach its private fields. */
  get [Symbol.toStringTag](): string {
    return "Member";
  }

  get address(): string {
    return this.#state.address;
  }

  get rtt(): number {
    return this.#state.rtt;
  }

  get connected(): boolean {
    return this.#state.connected;
  }

  get stats(): TrafficStats {
    return { ...this.#state.traffic, queuedBytes: this.#state.queuedBytes };
  }

  get tags(): Tags {
    return this.#state.tagging.tags;
  }

  set tags(tags: GivenTags) {
    this.#commands.tag(this.#state, checkedTags("member.tags", tags));
  }

  watch(zones: Iterable<string>): void {
    if (typeof zones !== "object" || zones === null || !(Symbol.iterator in zones)) {
      throw new TypeError(`Cannot watch ${show(zones)}: expected a list of zones`);
    }
    this.#commands.watch(this.#state, new Set(zones));
  }

  watchArea(area: Area | undefined): void {
    this.#commands.watchArea(this.#state, area === undefined ? undefined : checkedArea(area));
  }

  saw<Seen>(id: string, key: string): Seen | undefined {
    return this.#commands.saw(this.#state, id, key) as Seen | undefined;
  }

  dismiss(message?: string): void {
    if (message !== undefined && typeof message !== "string") {
      throw new TypeError(`Cannot dismiss with ${show(message)}: expected a message`);
    }
    this.#commands.dismiss(this.#state, message);
  }
}
