// What users see of a member.
import { show } from "../../base/text.ts";
import type { Tags } from "../../schema/tags.ts";
import { type Area, checkedArea } from "../interest/area.ts";
import {
  checkBudget,
  type LaggingZone,
  type LagOptions,
  type Rate,
  readRate,
  readZones,
  type Watch,
} from "../narrow/rates.ts";
import { checkedTags } from "../sight/tags.ts";
import type { GivenTags, Member, MemberStats } from "../types.ts";
import type { Arrival } from "../remote/types.ts";
import type { MemberState } from "./member_state.ts";

/** What users can do to a member. */
export interface MemberCommands {
  watch(member: MemberState, watch: Watch): void;
  watchArea(member: MemberState, watch: { area?: Area; rate?: Rate }): void;
  setBudget(member: MemberState, budget: number | undefined): void;
  tag(member: MemberState, tags: Tags): void;
  saw(member: MemberState, id: string, key: string): unknown;
  dismiss(member: MemberState, message: string | undefined): void;
  transfer(member: MemberState, room: string, dataOf: (() => unknown) | undefined): Promise<void>;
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

  get stats(): MemberStats {
    const { traffic, queuedBytes, link, visibility } = this.#state;
    const behind = link?.behind ?? 0;
    return { ...traffic, queuedBytes, behind, staleObjects: visibility.keeper?.waiting ?? 0 };
  }

  get budget(): number | undefined {
    return this.#state.budget;
  }

  set budget(budget: number | undefined) {
    checkBudget(budget);
    this.#commands.setBudget(this.#state, budget);
  }

  get tags(): Tags {
    return this.#state.tagging.tags;
  }

  set tags(tags: GivenTags) {
    this.#commands.tag(this.#state, checkedTags("member.tags", tags));
  }

  watch(zones: Iterable<string | LaggingZone>): void {
    if (typeof zones !== "object" || zones === null || !(Symbol.iterator in zones)) {
      throw new TypeError(`Cannot watch ${show(zones)}: expected a list of zones`);
    }
    this.#commands.watch(this.#state, readZones(zones));
  }

  watchArea(area: Area | undefined, lag?: LagOptions): void {
    const rate = lag === undefined ? undefined : readRate("watchArea", lag);
    this.#commands.watchArea(this.#state, {
      area: area === undefined ? undefined : checkedArea(area),
      rate,
    });
  }

  saw<Seen>(id: string, key: string): Seen | undefined {
    return this.#commands.saw(this.#state, id, key) as Seen | undefined;
  }

  get arrival(): Arrival | undefined {
    return this.#state.travel.passage?.arrival;
  }

  get movedTo(): string | undefined {
    return this.#state.travel.movedTo;
  }

  transfer(room: string, data?: () => unknown): Promise<void> {
    return this.#commands.transfer(this.#state, room, data);
  }

  dismiss(message?: string): void {
    if (message !== undefined && typeof message !== "string") {
      throw new TypeError(`Cannot dismiss with ${show(message)}: expected a message`);
    }
    this.#commands.dismiss(this.#state, message);
  }
}
