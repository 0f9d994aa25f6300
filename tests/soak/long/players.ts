// The long run's clients: matches that come and go, and residents who stay throughout.
import { type Client, connect, PropwireError, spectate } from "../../../mod.ts";
import { delay } from "../../bench/measure.ts";
import { RawClient } from "../../support/raw.ts";
import { PATIENT, until } from "../../support/wait.ts";
import { FEATURES } from "../../../src/wire/handshake/handshake.ts";
import { actions, type Game, PLACES, schema } from "./game.ts";

const ENDS = ["transfer", "forget", "transfer", "delete", "leave"] as const;
/** For how many ms a match is played. */
const PLAY = 400;

/** A request whose room goes before the answer comes. */
function unlessGone(error: unknown): void {
  if (!(error instanceof PropwireError && /closed|dismissed/.test(error.code))) throw error;
}

export class Players {
  readonly done = { matches: 0, queued: 0, spectators: 0, transfers: 0, drops: 0 };
  readonly #port: number;
  #begun = 0;

  constructor(port: number) {
    this.#port = port;
  }

  #url(room: string, number: number): string {
    return `${number % 3 === 0 ? "ws" : "tcp"}://127.0.0.1:${this.#port}/${room}`;
  }

  async #join(room: string, number: number, token: string, more = {}): Promise<Client<Game>> {
    // Waiting in a queue counts toward no `timeout`.
    const signal = AbortSignal.timeout(PATIENT.timeout);
    const options = { schema, actions, token, name: token, signal, ...PATIENT, ...more };
    const client = await connect(this.#url(room, number), options);
    client.on("transfer", () => this.done.transfers++);
    return client;
  }

  async #watch(room: string, number: number) {
    const viewer = await spectate(this.#url(room, number), { schema, token: "fan", ...PATIENT });
    this.done.spectators++;
    return viewer;
  }

  /** One match from its queue or lobby to its end, with whatever else its number calls for. */
  async play(): Promise<void> {
    const number = this.#begun++, queued = number % 4 !== 0, end = ENDS[number % ENDS.length];
    const seek = (side: number) =>
      this.#join(queued ? "ranked" : "duel", number + side, `${number}-${side}`, {
        match: { number },
        party: queued && number % 7 === 0 ? { id: `party ${number} ${side}`, size: 1 } : undefined,
      });
    const pair = await Promise.all([seek(0), seek(1)]);
    await using ann = pair[0], bob = pair[1];
    if (ann.room !== bob.room) throw new Error(`The players of match ${number} were parted`);
    await using _fan = await this.#watch(ann.room, number);
    for (const client of pair) client.events.repeat("drive", () => number % 2 ? 1 : -1);
    await Promise.all([delay(PLAY), this.#aside(number, ann.room)]);
    if (end !== "leave") await ann.requests.call("finish", end).catch(unlessGone);
    if (end === "transfer") {
      await until(() => ann.room === "town" && bob.room === "town");
      ann.events.emit("look", { x: number % 50, y: 0, width: 100, height: 100 });
      bob.events.emit("goal", new Uint8Array());
      const walks = number % 2 === 1;
      await Promise.all([ann.sync(), bob.requests.call("walk", walks ? "cave" : "nowhere")]);
      if (walks) await until(() => bob.room === "cave");
    } else if (end !== "leave") await until(() => pair.every(({ status }) => status === "closed"));
    this.done.matches++;
    if (queued) this.done.queued++;
  }

  /** Those who do not stay. */
  async #aside(number: number, room: string): Promise<void> {
    const token = `${number}-aside`, place = PLACES[number % 2];
    const drop = async (room: string, spectate?: true) => {
      const as = { room, spectate, login: { token, features: FEATURES } };
      await using _ = await RawClient.connect(this.#url("", 1), as);
      this.done.drops++;
    };
    switch (number % 11) {
      case 0: {
        const giveUp = new AbortController();
        const waiting = { match: { alone: number }, signal: giveUp.signal };
        await this.#join("ranked", number, token, { ...waiting, onQueue: () => giveUp.abort() })
          .then(() => Promise.reject(new Error("One player was matched")), () => {});
        return;
      }
      case 1:
        return await drop(place);
      case 2:
        return await drop(number % 3 ? place : room, true);
      case 3:
        return await (await connect(this.#url("lobby", number), { token, ...PATIENT })).close();
      case 4:
        return await (await this.#watch(place, number)).close();
      case 5: {
        // The second takes the first one's seat.
        await using first = await this.#join(place, number, token);
        await using _ = await this.#join(place, number + 1, token);
        await until(() => first.status === "closed");
      }
    }
  }

  /** They stay connected until they are disposed of. `stroll` takes one to the other place. */
  async settle() {
    const walker = await this.#join("town", 1, "walker");
    const others = [
      await this.#join("town", 0, "sitter"),
      await this.#watch("town", 1),
      await connect(this.#url("lobby", 1), { token: "usher", ...PATIENT }),
    ];
    return {
      async stroll() {
        const to = PLACES.find((place) => place !== walker.room)!;
        if (await walker.requests.call("walk", to)) await until(() => walker.room === to);
      },
      async [Symbol.asyncDispose]() {
        await Promise.all([walker, ...others].map((client) => client.close()));
      },
    };
  }
}
