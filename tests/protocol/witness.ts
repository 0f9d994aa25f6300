import type { Client, Model, PropwireError, Room } from "../../mod.ts";
import { readDownstream } from "../../src/wire/messages/downstream.ts";
import { FRAME, typeOf } from "../../src/wire/frame.ts";
import { exact } from "./exact.ts";
import { runs } from "./tape.ts";

const sorted = (_: string, value: unknown) =>
  value?.constructor === Object
    ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => a < b ? -1 : 1))
    : value;
const shown = (value: unknown) => JSON.stringify(exact(value), sorted).replaceAll('"', "'");

type Facts = [about: string, fact: string][];

function factsOf(model: Model): Facts {
  return [...model].flatMap((object): Facts => [
    [object.id, `owner ${object.owner}, zone ${object.zone}`],
    ...Object.entries(object.toJSON())
      .map(([key, value]): Facts[0] => [`${object.id}.${key}`, shown(value)]),
  ]);
}

/** What one side's program can tell, as lines. None holds wording of propwire's own making. */
export class Witness {
  #heard: string[] = [];
  #destroyed: string[] = [];
  #known = new Map<string, string>();
  #facts = (): Facts => [];

  #hear(...words: unknown[]): void {
    this.#heard.push(words.join(" ").trim());
  }

  room(room: Room, events: string[]): this {
    for (const name of events) {
      room.events.on(name, (value, { id }) => this.#hear("event", name, shown(value), "from", id));
    }
    room.on("join", ({ id, admin, auth }) => this.#hear("join", id, shown({ admin, auth })));
    room.on("leave", ({ id }, reason) => this.#hear("leave", id, reason));
    this.#facts = () => [
      ...factsOf(room.model),
      ...[...room.members.values()].map(({ id, name }): Facts[0] => [`member ${id}`, shown(name)]),
      ["locked", String(room.locked)],
    ];
    return this;
  }

  /** Notes the replies and denials among a server's frames. */
  answers(frames: Uint8Array[]): void {
    for (const frame of frames) {
      if (typeOf(frame) !== FRAME.reply && typeOf(frame) !== FRAME.denied) continue;
      const { type, to, code } = readDownstream(frame) as Record<string, unknown>;
      this.#hear(type, "to", to, code);
    }
  }

  /** Resolves to the client, or to `undefined` if it is refused. */
  async client(opening: Promise<Client>, events: string[]): Promise<Client | undefined> {
    const client = await opening.catch((error) => this.#hear("refused", error.code, error.message));
    if (!client) return undefined;
    for (const name of events) {
      client.events.on(name, (value, from) => this.#hear("event", name, shown(value), from));
    }
    client.on("join", ({ id }) => this.#hear("join", id));
    client.on("leave", ({ id }, reason) => this.#hear("leave", id, reason));
    client.on("denied", ({ type, id }, reason) => this.#hear("denied", type, id, reason));
    client.on("reconnect", ({ lossless }) => this.#hear("reconnect, lossless", lossless));
    client.on("close", ({ reason, message }) => this.#hear("close", reason, message));
    // Whether its own creation survives the server's answer depends on the stamp that it picks.
    client.model.addListener({
      objectDestroyed: ({ id }) => id.startsWith("made") || this.#destroyed.push(`destroyed ${id}`),
    });
    this.#facts = () =>
      client.status === "closed" ? [...this.#known] : [
        ...factsOf(client.model),
        ...[...client.roster.values()].map(({ id, name, rtt, connected }): Facts[0] => [
          `member ${id}`,
          `${shown(name)}, rtt ${rtt}, connected ${connected}`,
        ]),
      ];
    return client;
  }

  /** Notes what a promise settles to. */
  outcome(result: unknown): void {
    if (!(result instanceof Promise)) return;
    result.then(
      (value) => this.#hear("resolved", shown(value)),
      ({ code, message }: PropwireError) => this.#hear("rejected", code, message),
    );
  }

  /** What it has heard since the last call, in order, and then each fact that has changed. */
  take(): string[] {
    const before = this.#known;
    const now = new Map(this.#facts());
    const changes = [...new Set([...before.keys(), ...now.keys()])]
      .filter((about) => before.get(about) !== now.get(about))
      .map((about) => `${about}: ${now.get(about) ?? "gone"}`);
    this.#known = now;
    return [...runs(this.#heard.splice(0)), ...this.#destroyed.splice(0).sort(), ...changes.sort()];
  }
}
