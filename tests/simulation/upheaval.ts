// The moves that put into one tick much of what changes who may see an object.
import type { ModelObject } from "../../mod.ts";
import { VirtualNetwork } from "../support/virtual.ts";
import { IDS, ZONES } from "./game.ts";
import { label, LABEL_KEYS, tag, watchArea } from "./labels.ts";
import type { Player } from "./player.ts";
import type { Run } from "./run.ts";

const KEYS = ["pos", "mesh", "items", "hand", "gold", "bag", "fuel"];

/** The number for which `tag` gives a member those tags. */
const RED_NORTH_BOSS = 0b10101;

/** One seeded tick of crossings, changes of owner, label and sight, marked writes and deaths. */
export class Upheaval {
  readonly #run: Run;
  readonly #chance: VirtualNetwork;

  constructor(run: Run, seed: number) {
    this.#run = run;
    this.#chance = new VirtualNetwork(seed);
  }

  strike(): void {
    const { game: { room }, secrecy } = this.#run;
    const known = this.#prepare(this.#anyOwner());
    secrecy.atOnce(() => this.#shake(known));
    if (this.#oneIn(2)) room.flush(this.#pick([undefined, ...room.members.values()]));
  }

  /** Strikes in the tick in which a player leaves, and what it still owns dies. */
  async strikeAsLeaves({ client }: Player): Promise<void> {
    const run = this.#run, { game, secrecy } = run;
    if (run.players.length < 2) return;
    const known = this.#prepare(this.#oneIn(2) ? client.id : this.#anyOwner());
    game.onLeave = ({ id }) =>
      secrecy.atOnce(() => {
        this.#shake(known);
        if (known.alive && this.#oneIn(2)) known.owner = id;
      });
    // A crash could undo a dismissal, which is no fault but hard to foretell.
    if (run.setup.faults || this.#oneIn(2)) void client.close();
    else {
      game.room.members.get(client.id)!.dismiss("bye");
      await run.wait(client.closed);
    }
    await run.world.net.advance(30);
  }

  /**
   * A player's tags fit an object, and cease to in the tick of a write and perhaps of its death.
   * `before` runs between the two ticks.
   */
  estrange({ client }: Player, before: () => void): void {
    const { game, secrecy } = this.#run, { model, members } = game.room;
    const member = members.get(client.id)!, object = model.create(game.markers.text());
    const write = () => {
      for (const key of ["mesh", "items", "fuel", "bag"]) {
        object.set(key, game.markedValue(key, this.#below(1024)));
      }
    };
    secrecy.atOnce(() => {
      tag(game, member, RED_NORTH_BOSS);
      object.set("team", "red");
      object.set("firm", "north");
      if (this.#oneIn(3)) object.owner = this.#anyOwner();
      write();
    });
    game.room.flush();
    before();
    secrecy.atOnce(() => {
      this.#pick([
        () => tag(game, member, RED_NORTH_BOSS & this.#below(32)),
        () => tag(game, member, this.#below(32)),
        () => object.set("team", "blue"),
        () => object.set("firm", "south"),
      ])();
      if (this.#oneIn(3)) object.owner = this.#anyOwner();
      write();
      if (this.#oneIn(2)) model.destroy(object.id);
    });
  }

  #below(count: number): number {
    return Math.floor(this.#chance.random() * count);
  }

  #oneIn(odds: number): boolean {
    return this.#below(odds) === 0;
  }

  #pick<Item>(items: readonly Item[]): Item {
    return items[this.#below(items.length)];
  }

  #anyOwner(): number | undefined {
    return this.#pick([undefined, ...this.#run.game.room.members.keys()]);
  }

  #anyZone(): string | undefined {
    return this.#oneIn(3) ? this.#run.game.markers.text() : this.#pick(ZONES);
  }

  /** An object that has been through a tick, so that some mirrors hold it. */
  #prepare(owner: number | undefined): ModelObject {
    const { game: { room, markers, vault }, secrecy } = this.#run;
    const fair = ({ id }: ModelObject) => IDS.includes(id) || (markers.has(id) && id !== vault.id);
    const old = [...room.model].filter(fair);
    let object = this.#pick(old);
    if (this.#below(6) >= old.length) secrecy.atOnce(() => object = this.#create(owner));
    room.flush();
    return object;
  }

  #create(owner: number | undefined, id = this.#run.game.markers.text()): ModelObject {
    const zone = this.#oneIn(2) ? undefined : this.#anyZone();
    const object = this.#run.game.room.model.create(id, {}, { owner, zone });
    label(object, this.#below(1024));
    this.#write(object);
    return object;
  }

  #write(object: ModelObject): void {
    for (const key of KEYS) {
      if (!this.#oneIn(3)) object.set(key, this.#run.game.markedValue(key, this.#below(1024)));
    }
  }

  /** Takes an object to a cell near the others, or far from them. */
  #carry(object: ModelObject): void {
    const { game } = this.#run;
    const position = game.markedValue("pos", this.#below(1024));
    const far = game.hasGrid && !this.#oneIn(3) && { x: 9000 + this.#below(50), z: 7000 };
    object.set("pos", far ? { ...position as object, ...far } : position);
  }

  #shake(known: ModelObject): void {
    const { game } = this.#run, { model, members } = game.room;
    // A restart may have put another room in the place of the one that knew it.
    const objects = model.get(known.id) === known ? [known] : [];
    if (this.#oneIn(3)) objects.push(this.#create(this.#anyOwner()));
    for (const object of objects) {
      const member = this.#pick([...members.values()]);
      const home = member && model.get(`home-${member.id}`);
      const steps = [
        () => this.#write(object),
        () => this.#write(object),
        () => this.#carry(object),
        () => this.#carry(object),
        () => object.owner = this.#anyOwner(),
        () => object.owner = this.#anyOwner(),
        () => object.zone = this.#anyZone(),
        () => object.delete(this.#pick(KEYS)),
        () => member && game.watch(member, this.#below(32)),
        () => home && this.#carry(home),
        () => label(object, this.#below(1024), [this.#pick(LABEL_KEYS)]),
        () => label(object, this.#below(1024), ["team"]),
        () => member && tag(game, member, this.#below(32)),
        () => member && watchArea(game, member, this.#below(4)),
      ];
      for (let count = 2 + this.#below(10); count > 0; count--) {
        steps.splice(this.#below(steps.length), 1)[0]();
      }
      if (this.#oneIn(3)) continue;
      model.destroy(object.id);
      if (this.#oneIn(4)) this.#create(this.#anyOwner(), object.id);
    }
  }
}
