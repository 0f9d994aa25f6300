// The log of a client's unanswered messages that show already: plain writes, and actions if it has any.
// The model shows the server's state with all of them laid over it, in order.
//
// A message is *stacked* if it depends on what lies beneath it, as an action or an item write does, or
// if it follows an action or a stacked message about its object. The stack is taken back for a tick
// that may concern it, and laid again. All other messages *stand*, and cost a tick nothing: a whole
// value until it is answered, and a `create` or `destroy` until then or until a tick names its id.
import { Queue } from "../../base/queue.ts";
import type { Force } from "../../forces/force_reader.ts";
import type { Reconciler } from "../../mirror/mirror.ts";
import type { Entry } from "../../model/entry.ts";
import { Handle } from "../../model/handle.ts";
import { shownChange } from "../../model/items/shown_change.ts";
import type { TickNews } from "../../model/notices.ts";
import { type Effect, EffectStack, lay, writes } from "../../model/overlay/effects.ts";
import { NetChange } from "../../model/overlay/net_change.ts";
import type { Table } from "../../model/table.ts";
import type { ActionLog, Replayer, Unanswered } from "../../prediction/contract.ts";
import type { Downstream } from "../../wire/messages/downstream.ts";

const NONE_FORESEEN: readonly number[] = [];

/** What the log asks of its session. */
interface Verdicts {
  /** The number of the last message that the tick in hand answers. */
  handled(): number;
  /** Whether a message was given up, as after a restart. */
  givenUp(number: number): boolean;
}

export class WriteLog implements ActionLog, Reconciler {
  /** Set on a client that has actions. */
  actions: Replayer | undefined;
  readonly stack: EffectStack;
  stacked: Unanswered[] = [];
  readonly #table: Table;
  readonly #verdicts: Verdicts;
  /** Every message, in order, whether it stands or is stacked. */
  readonly #messages = new Queue<Unanswered>();
  /** By id, in order: each `create` or `destroy` that stands, and what takes it back. */
  readonly #standing = new Map<string, [message: Unanswered, undo: () => void]>();
  /** The ids that stacked plain writes are about. */
  readonly #stackedOn = new Set<string>();
  #hasAction = false;
  /** The server's objects that stacked plain `create`s hide, by having their ids. */
  readonly #hidden: Handle[] = [];

  // From when the stack is taken back until the end of `replay`.
  #net: NetChange | undefined;
  /** Messages that stood until this tick. No stacked message before them concerns their objects. */
  readonly #toppled: Unanswered[] = [];
  /** By id, the objects that the answered messages were predicted to create. */
  readonly #expected = new Map<string, Handle[]>();
  /** The objects that answered plain writes asked to destroy. */
  #doomed: Handle[] = [];

  constructor(table: Table, verdicts: Verdicts) {
    this.#table = table;
    this.#verdicts = verdicts;
    this.stack = new EffectStack(table);
  }

  /** Shows the plain write that the message `number` carries. The caller tells listeners. */
  write(number: number, effect: Effect, foreseen = NONE_FORESEEN): void {
    const write = effect.type === "set" ? { effect, foreseen } : undefined;
    const message = { number, effects: [effect], write };
    this.#messages.push(message);
    if (write !== undefined) this.actions?.overwritten(effect.object, write.effect.entry.key);
    if (this.#stand(message)) return;
    this.stack.apply(effect);
    this.#noteStacked(message);
  }

  addAction(message: Unanswered): void {
    if (message.number < Infinity) this.#messages.push(message);
    this.#noteStacked(message);
  }

  /** Has the next tick end every message, whatever that tick answers. */
  startOver(): void {
    for (let i = 0, message; (message = this.#messages.at(i++));) message.number = 0;
  }

  /** Lays a message so that it stands, if it can. Returns whether it did. */
  #stand(message: Unanswered): boolean {
    const effect = message.effects[0];
    if (effect === undefined || message.action !== undefined || this.#hasAction) return false;
    const { object } = effect, { id } = object;
    const stackedOn = this.#stackedOn, standing = this.#standing;
    if ((stackedOn.size > 0 && stackedOn.has(id)) || (standing.size > 0 && standing.has(id))) {
      return false;
    }
    if (effect.type !== "set") this.#standing.set(id, [message, lay(this.#table, effect)]);
    else if (effect.entry.write || !object.alive) return false;
    else object.cover(effect.entry);
    return true;
  }

  /** Takes back the `create` or `destroy` that stands under an id, if one does. */
  #topple(id: string): void {
    const standing = this.#standing.get(id);
    if (standing === undefined) return;
    const [message, undo] = standing, { object } = message.effects[0];
    this.#standing.delete(id);
    this.#takeBack().rewind([object], undo);
    this.#table.queries?.file(object);
    if (message.number > this.#verdicts.handled()) this.#toppled.push(message);
    else this.#end(message, false);
  }

  #noteStacked(message: Unanswered): void {
    this.stacked.push(message);
    if (message.action !== undefined) this.#hasAction = true;
    else if (message.effects.length > 0) this.#stackedOn.add(message.effects[0].object.id);
  }

  rewind(tick: Uint8Array | undefined): void {
    this.actions?.beginTick(tick);
    if (this.#hasAction || this.stacked.some(this.#isOver)) this.#takeBack();
  }

  readonly #isOver = ({ number }: Unanswered): boolean =>
    number <= this.#verdicts.handled() || this.#verdicts.givenUp(number);

  /** Takes back the stack, once in a tick. It must come before any change to a stacked object. */
  #takeBack(): NetChange {
    if (this.#net !== undefined) return this.#net;
    const net = this.#net = new NetChange(this.#table), { stacked } = this;
    const objects = this.#hidden.splice(0);
    for (const { effects } of stacked) for (const { object } of effects) objects.push(object);
    net.rewind(objects, () => this.stack.undo());
    this.stacked = [];
    for (const message of stacked) {
      if (!this.#isOver(message)) this.stacked.push(message);
      else this.#end(message, this.stacked.length === 0);
    }
    return net;
  }

  /** The tick is about to change the object with an id. */
  #concern(id: string): void {
    if (this.#stackedOn.size > 0 && this.#stackedOn.has(id)) this.#takeBack();
  }

  /** Whether the tick has touched the column beneath a write to a property. */
  readonly #isUndermined = ({ write }: Unanswered): boolean => {
    if (!write?.effect.object.alive) return false;
    const { object, entry } = write.effect;
    return this.#table.find(entry.key)?.isDirty(object.slot) === true;
  };

  /** Ends a message whose effects have been taken back. */
  #end(message: Unanswered, inTurn: boolean): void {
    for (const { type, object } of message.effects) {
      const { id } = object;
      if (type === "create") this.#expected.set(id, [...this.#expected.get(id) ?? [], object]);
      else if (type === "destroy" && !message.action) this.#doomed.push(object);
    }
    this.actions?.ended(message, inTurn);
    this.#withdraw(message);
  }

  #withdraw(message: Unanswered): void {
    message.effects = [];
    message.write = undefined;
  }

  located(id: string, stamp: number): void {
    this.#concern(id);
    if (this.#hasAction) this.actions!.located(id);
    if (this.#standing.size > 0 && !this.#confirm("create", id, stamp)) this.#topple(id);
  }

  leaving({ id, stamp }: Handle): void {
    this.#concern(id);
    if (this.#hasAction) this.actions!.located(id);
    if (this.#confirm("destroy", id, stamp)) this.#table.byId.buried--;
    else this.#topple(id);
  }

  /** Ends a standing message without taking it back, if the tick answers it by doing the same. */
  #confirm(type: Effect["type"], id: string, stamp: number): boolean {
    const message = this.#standing.get(id)?.[0];
    if (message === undefined || message.number > this.#verdicts.handled()) return false;
    const [effect] = message.effects;
    return effect.type === type && effect.object.stamp === stamp && this.#standing.delete(id);
  }

  adopt(id: string, stamp: number): Handle | undefined {
    // Even an empty map would hash each id of a snapshot.
    if (this.#expected.size === 0) return this.actions?.adopt(id);
    const object = this.#expected.get(id)?.find((object) => object.stamp === stamp);
    if (object !== undefined) this.#expected.delete(id);
    return object ?? this.actions?.adopt(id);
  }

  replay(news: TickNews, forces: readonly Force[], received: readonly Downstream[]): void {
    const messages = this.#messages, handled = this.#verdicts.handled();
    if (messages.length === 0 && this.#net === undefined) return;
    for (const [id, [{ number }]] of this.#standing) {
      if (number > handled) break;
      this.#topple(id);
    }
    if (this.#stackedOn.size > 0) {
      for (const { object } of forces) this.#concern(object.id);
      for (let i = 0; (messages.at(i)?.number ?? Infinity) <= handled; i++) {
        for (const { object } of messages.at(i)!.effects) this.#concern(object.id);
      }
      if (this.stacked.some(this.#isUndermined)) this.#takeBack();
    }
    /** The actions that the tick answers, unless it denies them. */
    const accepted = new Set<number>();
    while ((messages.at(0)?.number ?? Infinity) <= handled) {
      const message = messages.shift()!;
      if (message.action !== undefined) accepted.add(message.number);
      // What was taken back has no effects by now. Of the rest, only values are left to lift.
      for (const effect of message.effects) {
        if (effect.type === "set") this.#liftAnswered(effect.object, effect.entry, news);
        if (effect.type !== "create") continue;
        for (const entry of effect.entries) this.#liftAnswered(effect.object, entry, news);
      }
    }
    if (messages.length > 0) this.#muteStanding();
    for (const message of received) if (message.type === "denied") accepted.delete(message.to);
    for (const force of forces) this.#overrule(force, accepted, news);
    if (this.#net !== undefined) this.#restack(this.#net, news);
    this.#markCorrections(news);
    this.#net = undefined;
  }

  /** Keeps listeners from hearing of the server's values that a standing write hides. */
  #muteStanding(): void {
    const { dirtyColumns, handles } = this.#table;
    for (const column of dirtyColumns) {
      for (let i = 0; i < column.dirtyCount; i++) {
        const slot = column.dirty[i], object = handles[slot]!;
        if (object.alive && object.overlay?.has(column.key)) column.settle(slot);
      }
    }
  }

  #liftAnswered(object: Handle, entry: Entry, news: TickNews): void {
    if (object.overlay?.get(entry.key) === entry) this.#lift(object, entry.key, news);
  }

  /** Lets the server's value show where a write stands, if one does. */
  #lift(object: Handle, key: string, news: TickNews): void {
    const cover = object.overlay?.get(key);
    if (cover === undefined || !object.alive) return;
    this.#net?.note(object);
    object.uncover(key);
    this.#table.queries?.file(object, key);
    if (this.#hasAction) this.actions!.changed([{ type: "set", object, entry: cover }]);
    const column = this.#table.find(key);
    // Listeners knew the cover, and not what the column held before.
    if (column?.isDirty(object.slot)) column.settle(object.slot);
    if (this.#net !== undefined) return;
    const change = shownChange(object, cover, { cover, column: undefined, dirty: false });
    if (change !== undefined) news.changed.push(change);
  }

  /** A force will deny the writes to its property, so they stop showing now. */
  #overrule({ object, key, mayBeOwn }: Force, accepted: Set<number>, news: TickNews): void {
    this.#lift(object, key, news);
    if (!this.#hasAction && !this.#stackedOn.has(object.id)) return;
    for (const message of this.stacked) {
      const { write, effects } = message;
      if (write === undefined || !writes(write.effect, object, key)) continue;
      // A write that still shows is spared if the force may be one that it foresaw.
      const foresaw = mayBeOwn && write.foreseen.some((number) => accepted.has(number));
      if (foresaw && effects.length > 0) continue;
      this.actions?.changed(effects);
      this.#withdraw(message);
    }
  }

  /** Lays again what was stacked and is still unanswered, and makes `news` the net difference. */
  #restack(net: NetChange, news: TickNews): void {
    const { stack, actions } = this, stacked = [...this.#toppled.splice(0), ...this.stacked];
    for (const object of this.#doomed.splice(0)) if (object.alive) this.#renew(object, net);
    this.stacked = [];
    this.#expected.clear();
    this.#stackedOn.clear();
    this.#hasAction = false;
    stack.onTouch = net.note;
    actions?.compare();
    for (const message of stacked) {
      if (!actions?.rerun(message)) {
        // A whole value may stand from now on, since what came before it has been answered.
        const object = message.write?.effect.object;
        if (object !== undefined) net.note(object);
        if (object !== undefined && this.#stand(message)) {
          this.#table.queries?.file(object);
          continue;
        }
        for (const effect of message.effects) {
          if (effect.type === "create" && actions === undefined) this.#hide(effect.object.id);
          stack.reapply(effect);
        }
      }
      this.#noteStacked(message);
    }
    actions?.laid();
    stack.onTouch = undefined;
    net.settle(news);
  }

  /**
   * Frees an id for a `create` that may yet succeed, so that writes to its object are not lost. Actions
   * are run again over what the server has, so nothing is hidden from a client that has them.
   */
  #hide(id: string): void {
    const object = this.#table.byId.get(id);
    if (object === undefined) return;
    this.#hidden.push(object);
    this.stack.apply({ type: "destroy", object });
  }

  /** An object that outlives its `destroy` comes back under a new handle: the old one stays dead. */
  #renew(object: Handle, net: NetChange): void {
    const table = this.#table, { id, stamp, slot, owner, zone } = object;
    const successor = table.handles[slot] = new Handle(table, id, stamp, -1);
    net.note(successor);
    table.byId.delete(object);
    object.bury();
    successor.slot = slot;
    successor.locate(owner, zone);
    table.byId.add(successor);
    for (const handle of [object, successor]) table.queries?.file(handle);
  }

  /** Tells views which changes come of a write or a guess that did not hold. */
  #markCorrections({ changed }: TickNews): void {
    const timeline = this.#table.timeline!, net = this.#net, { actions } = this;
    for (const [object, { key }] of changed) {
      const former = net?.formerCover(object, key);
      if (former?.guess || object.overlay?.get(key)?.guess) {
        actions!.corrected(object, key);
      } else if (timeline.live && (former || !net) && timeline.markOf(object, key) !== "forced") {
        timeline.mark(object, key, "corrected");
      }
    }
  }
}
