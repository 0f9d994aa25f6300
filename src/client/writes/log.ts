// The log of a client's unanswered messages that show already: plain writes, and actions if it has any.
// The model shows the server's state with all of them laid over it, in order.
//
// For each tick they are taken back, and those still unanswered are laid again. Most need not be: a
// whole value does not depend on what lies beneath it. Such a write *stands* until it is answered,
// unless an action, or something stacked on its object, comes before it. All others are *stacked*.
import { Queue } from "../../base/queue.ts";
import type { Force } from "../../forces/force_reader.ts";
import type { Reconciler } from "../../mirror/mirror.ts";
import { Handle } from "../../model/handle.ts";
import { shownChange } from "../../model/items/shown_change.ts";
import type { TickNews } from "../../model/notices.ts";
import { type Effect, EffectStack, writes } from "../../model/overlay/effects.ts";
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
  // What keeps a later write from standing.
  readonly #stackedOn = new Set<Handle>();
  #hasAction = false;

  // From `rewind` to `replay`, if anything was stacked.
  #net: NetChange | undefined;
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
    this.#messages.push(message);
    this.#noteStacked(message);
  }

  /** Lays a write to stay until it is answered, if it can. Returns whether it did. */
  #stand({ write, effects }: Unanswered): boolean {
    if (write === undefined || effects.length === 0 || this.#hasAction) return false;
    const { object, entry } = write.effect;
    if (entry.write || this.#stackedOn.has(object) || !object.alive) return false;
    object.cover(entry);
    return true;
  }

  #noteStacked(message: Unanswered): void {
    this.stacked.push(message);
    if (message.action !== undefined) this.#hasAction = true;
    else if (message.effects.length > 0) this.#stackedOn.add(message.effects[0].object);
  }

  rewind(): void {
    this.actions?.beginTick();
    if (this.stacked.length === 0) return;
    const net = this.#net = new NetChange(this.#table), handled = this.#verdicts.handled();
    for (const { effects } of this.stacked) for (const { object } of effects) net.note(object);
    this.stack.undo();
    net.rewound();
    this.stacked = this.stacked.filter((message) => {
      if (message.number > handled && !this.#verdicts.givenUp(message.number)) return true;
      for (const { type, object } of message.effects) {
        const { id } = object;
        if (type === "create") this.#expected.set(id, [...this.#expected.get(id) ?? [], object]);
        else if (type === "destroy" && !message.action) this.#doomed.push(object);
      }
      this.#withdraw(message);
      return false;
    });
  }

  #withdraw(message: Unanswered): void {
    this.actions?.changed(message.effects);
    if (message.action !== undefined) this.actions!.ended(message.number);
    message.effects = [];
    message.write = undefined;
  }

  located(id: string): void {
    if (this.#hasAction) this.actions!.located(id);
  }

  adopt(id: string, stamp: number): Handle | undefined {
    if (this.#expected.size === 0) return undefined;
    const object = this.#expected.get(id)?.find((object) => object.stamp === stamp);
    if (object !== undefined) this.#expected.delete(id);
    return object;
  }

  replay(news: TickNews, forces: readonly Force[], received: readonly Downstream[]): void {
    const messages = this.#messages, net = this.#net, handled = this.#verdicts.handled();
    if (messages.length === 0) return;
    this.#muteStanding();
    /** The actions that the tick answers, unless it denies them. */
    const accepted = new Set<number>();
    while ((messages.at(0)?.number ?? Infinity) <= handled) {
      const message = messages.shift()!;
      if (message.action !== undefined) accepted.add(message.number);
      if (message.write === undefined) continue;
      const { object, entry } = message.write.effect;
      if (object.overlay?.get(entry.key) === entry) this.#lift(object, entry.key, news);
    }
    for (const message of received) if (message.type === "denied") accepted.delete(message.to);
    for (const force of forces) this.#overrule(force, accepted, news);
    if (net !== undefined) this.#restack(net, news);
    this.#markCorrections(news);
    this.#net = undefined;
  }

  /** Keeps listeners from hearing of the server's values that a standing write hides. */
  #muteStanding(): void {
    const { dirtyColumns, handles } = this.#table;
    for (const column of dirtyColumns) {
      for (let i = 0; i < column.dirtyCount; i++) {
        const slot = column.dirty[i];
        if (handles[slot]!.overlay?.has(column.key)) column.settle(slot);
      }
    }
  }

  /** Lets the server's value show where a write stands, if one does. */
  #lift(object: Handle, key: string, news: TickNews): void {
    const cover = object.overlay?.get(key);
    if (cover === undefined || !object.alive) return;
    this.#net?.note(object);
    object.uncover(key);
    this.#table.queries?.file(object, key);
    if (this.#hasAction) this.actions!.changed([{ type: "set", object, entry: cover }]);
    if (this.#net !== undefined) return;
    const change = shownChange(object, cover, { cover, column: undefined, dirty: false });
    if (change !== undefined) news.changed.push(change);
  }

  /** A force will deny the writes to its property, so they stop showing now. */
  #overrule({ object, key, mayBeOwn }: Force, accepted: Set<number>, news: TickNews): void {
    this.#lift(object, key, news);
    if (!this.#hasAction && !this.#stackedOn.has(object)) return;
    for (const message of this.stacked) {
      const { write, effects } = message;
      if (write === undefined || !writes(write.effect, object, key)) continue;
      // A write that still shows is spared if the force may be one that it foresaw.
      const foresaw = mayBeOwn && write.foreseen.some((number) => accepted.has(number));
      if (!foresaw || effects.length === 0) this.#withdraw(message);
    }
  }

  /** Lays again what was stacked and is still unanswered, and makes `news` the net difference. */
  #restack(net: NetChange, news: TickNews): void {
    const { stack, stacked, actions } = this;
    for (const object of this.#doomed.splice(0)) if (object.alive) this.#renew(object, net);
    for (const { id } of news.destroyed) this.located(id);
    this.stacked = [];
    this.#expected.clear();
    this.#stackedOn.clear();
    this.#hasAction = false;
    stack.onTouch = net.note;
    for (const message of stacked) {
      if (!actions?.rerun(message)) {
        if (message.write !== undefined) net.note(message.write.effect.object);
        if (this.#stand(message)) {
          this.#table.queries?.file(message.effects[0].object);
          continue;
        }
        for (const effect of message.effects) stack.reapply(effect);
      }
      this.#noteStacked(message);
    }
    stack.onTouch = undefined;
    net.settle(news);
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
      if (actions?.isGuess(former) || actions?.isGuess(object.overlay?.get(key))) {
        actions.corrected(object, key);
      } else if (timeline.live && (former || !net) && timeline.markOf(object, key) !== "forced") {
        timeline.mark(object, key, "corrected");
      }
    }
  }
}
