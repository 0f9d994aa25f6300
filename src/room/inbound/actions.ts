// Runs members' actions with authority: within their rates, and whole or not at all.
import { quote, toHex } from "../../base/text.ts";
import type { Column } from "../../model/columns/column.ts";
import type { DirectEditor } from "../../model/editor.ts";
import { type Entry, shared } from "../../model/entry.ts";
import type { Handle } from "../../model/handle.ts";
import type { Model } from "../../model/model.ts";
import type { Table } from "../../model/table.ts";
import type { CreateOptions } from "../../model/types.ts";
import { type Defined, definitions, type Effect } from "../../prediction/contract.ts";
import type { ActionContext, Actions } from "../../prediction/types.ts";
import { firstDifference } from "../../schema/catalog.ts";
import { answerTime } from "../../wire/time.ts";
import { ActionBank, type Actor } from "./action_bank.ts";
import { type Edit, lackOfRoomFor } from "./edit_trial.ts";
import { actionId, type Welcome } from "../../wire/handshake/handshake.ts";
import type { Environment } from "../environment.ts";
import type { RoomMemory } from "../memory.ts";
import type { MemberState } from "../members/member_state.ts";
import type { Forces } from "../forces/forces.ts";
import type { Stepper } from "../step/stepper.ts";
import type { TickReader } from "./tick_reader.ts";
import { isWritten, WriteThrough } from "./write_through.ts";

/** How much of a member's digest starts its actions' ids. It is random, and it is stored. */
const PREFIX_BYTES = 8;

interface Parts {
  readonly env: Environment;
  readonly table: Table<DirectEditor>;
  readonly model: Model;
  readonly memory: Pick<RoomMemory, "shortage">;
  readonly forces: Pick<Forces, "asAction">;
  readonly reader: Pick<TickReader, "lag">;
  readonly stepper: Pick<Stepper, "number" | "rate" | "elapsed" | "isAheadOn"> | undefined;
  readonly tickRate: number;
}

/** Whether a member is sent a property in each tick: it is not hidden, and does not lag. */
function showsPresent({ id, visibility }: MemberState, object: Handle, column?: Column): boolean {
  const { owner, zone } = object;
  const lags = owner !== id && zone !== undefined && visibility.rateOf(zone) !== undefined;
  return !lags && column !== undefined && visibility.sees(object) &&
    visibility.reads(object, column);
}

export class ActionRunner {
  readonly #parts: Parts;
  readonly #byName: ReadonlyMap<string, Defined>;
  readonly #version: string | undefined;
  readonly #speculation: WriteThrough;

  constructor(parts: Parts, actions: Actions) {
    const { byName, catalog, version } = definitions.get(actions)!;
    const { rules } = parts.table;
    for (const name of byName.keys()) rules.event(name);
    if (firstDifference(catalog, rules.catalog) !== undefined) {
      throw new TypeError("The actions were defined with another schema: give the room that one");
    }
    this.#parts = parts;
    this.#byName = byName;
    this.#version = version;
    this.#speculation = new WriteThrough(parts.table);
  }

  #actorOf(member: MemberState): Actor {
    const { actor } = member;
    return actor?.secret === member.secret ? actor : this.#newActor(member);
  }

  #newActor(member: MemberState): Actor {
    // A transfer keeps the secret, and numbers the messages anew.
    const hops = member.travel.passage?.hops;
    const idPrefix = toHex(member.secret.subarray(0, PREFIX_BYTES)) + (hops ? `${hops}-` : "");
    const banks = member.actor?.banks;
    const saw: Actor["saw"] = (id, key) => {
      const { stepper, table } = this.#parts, object = stepper && table.byId.get(id);
      if (!object || !stepper.isAheadOn(member, object, key)) return member.face.saw(id, key);
      return showsPresent(member, object, table.find(key)) ? object.get(key) : undefined;
    };
    return member.actor = { secret: member.secret, idPrefix, saw, banks };
  }

  /** What a member's welcome says of the actions. */
  describe(member: MemberState): Welcome["actions"] {
    const rates = [...this.#byName].map(([name, { rate, burst }]) => [name, rate, burst] as const);
    const atTick = this.#readLag(member) > 0 || undefined;
    const { idPrefix } = this.#actorOf(member);
    const version = this.#version, stepRate = this.#parts.stepper?.rate;
    if (member.link!.features.has("step")) return { idPrefix, rates, atTick, version, stepRate };
    // A client that can check neither finds its actions missing, and so does not stay.
    return { idPrefix, rates: version === undefined && !stepRate ? rates : [], atTick };
  }

  /** How long a member's input may wait to be read, in ms. */
  #readLag({ link }: MemberState): number {
    return link?.framed.link.pull ? this.#parts.reader.lag : 0;
  }

  /** The action of an event, if it is one. */
  get(name: string): Defined | undefined {
    return this.#byName.get(name);
  }

  /** Counts an action against its rate. Returns a reason to deny it, if there is one. */
  charge(member: MemberState, name: string, action: Defined): string | undefined {
    const { rate, burst } = action;
    if (rate === 0) return undefined;
    const actor = this.#actorOf(member);
    const { tickRate, reader, stepper } = this.#parts;
    const now = stepper === undefined ? member.rateLimits.begunAt : stepper.elapsed;
    let bank = actor.banks;
    while (bank !== undefined && bank.action !== action) bank = bank.next;
    bank ??= actor.banks = new ActionBank(action, actor.banks, now);
    // Waiting to be read brings two actions closer together than they were sent.
    if (burst < reader.lag) bank.allow(this.#readLag(member));
    // So does waiting for a step, unless the rates fit.
    if (stepper !== undefined) bank.allow(1000 / stepper.rate);
    const usual = answerTime(member.rtt, tickRate && 1000 / tickRate);
    if (bank.take(now, member.inbox.moment?.time, usual)) return undefined;
    return `${quote(name)} may be sent ${rate} times a second`;
  }

  /** Runs the action in a member's message `number`. Returns a reason to deny it, if there is one. */
  run(
    member: MemberState,
    number: number,
    event: Entry,
    { rate, run }: Defined,
  ): string | undefined {
    const { env, table, model, forces, stepper } = this.#parts;
    const { idPrefix, saw } = this.#actorOf(member);
    const context: ActionContext = {
      model,
      from: member.id,
      seconds: rate && 1 / rate,
      id: actionId(idPrefix, number),
      time: member.inbox.timeOfMessage(env.dateAt(member.rateLimits.begunAt)),
      number: stepper === undefined ? 0 : stepper.number + 1,
      phase: "server",
      saw,
    };
    // Its client shows every write, even one that changes nothing here, so none of them may lag.
    const { keeper } = member.visibility;
    this.#speculation.keeper = keeper;
    env.acting = true;
    const { effects, reason, thrown } = this.#speculation.attempt(
      () => run(shared(event), context),
      member.id,
      number,
    );
    this.#speculation.undo();
    const denial = reason ?? this.#lackOfRoom(effects);
    this.#speculation.settle(denial === undefined);
    this.#speculation.keeper = undefined;
    env.acting = false;
    if (thrown !== undefined) env.report(thrown.error);
    if (denial !== undefined) return denial;
    if (keeper !== undefined) { for (const { object } of effects) keeper.hurry(object); }
    table.notices.hold(() => forces.asAction(member, number, () => this.#commit(effects)));
    return undefined;
  }

  #lackOfRoom(effects: readonly Effect[]): string | undefined {
    const { table, memory } = this.#parts;
    let edits: Edit[] | undefined;
    for (const effect of effects) {
      // Numbers and vectors take no room.
      if (effect.type === "place" || (effect.type === "set" && effect.entry.codec.lanes)) continue;
      (edits ??= []).push({ ...effect, id: effect.object.id });
    }
    return edits && lackOfRoomFor(table, edits, memory.shortage);
  }

  #commit(effects: readonly Effect[]): void {
    const { editor } = this.#parts.table;
    // Listeners read an owner from its object, so they are told only of the last.
    let places: Map<Handle, CreateOptions> | undefined;
    for (const effect of effects) {
      if ("owner" in effect) (places ??= new Map()).set(effect.object, effect);
    }
    for (const effect of effects) {
      const { object } = effect;
      if (isWritten(effect)) editor.announce(object, effect.entry, effect.previous);
      else if (effect.type === "set") {
        const { entry, forced } = effect;
        if (entry.write) editor.edit(object, entry.write);
        else editor[forced ? "force" : "put"](object, entry);
      } else if (effect.type === "destroy") editor.destroy(object);
      else {
        const place = places!.get(object)!;
        if (effect.type === "place") editor.place(object, place.owner, place.zone);
        else editor.create(object.id, effect.entries, place, object.stamp, object);
      }
    }
  }
}
