import { defineSchema, Room, type RoomOptions, t } from "../../mod.ts";

export const schema = defineSchema({
  properties: {
    x: t.int(),
    note: t.string(),
    team: t.string(),
    plan: t.string({ audience: "team" }),
    hand: t.string({ private: true }),
    list: t.list(t.int()),
  },
  events: { said: t.string(), goal: t.bytes() },
});
export type Game = typeof schema;

/** A room whose ball's `x` counts its ticks, of which there are 20 a second. */
export function rolling(options: RoomOptions<Game> = {}): Room<Game> {
  const room = new Room({ schema, tickRate: 20, ...options });
  const ball = room.model.create("ball", { x: 0 });
  room.on("tick", () => ball.set("x", ball.get("x")! + 1));
  return room;
}

export const xOf = ({ model }: Pick<Room<Game>, "model">) => model.get("ball")?.get("x");

/** A sink in memory, which takes nothing between `block` and `unblock`. */
export class Sink {
  readonly chunks: Uint8Array[] = [];
  closed = false;
  unblock = () => {};
  #gate: Promise<void> | undefined;
  readonly writable = new WritableStream<Uint8Array>({
    write: async (chunk) => {
      await this.#gate;
      this.chunks.push(chunk);
    },
    close: () => void (this.closed = true),
  });

  block(): void {
    this.#gate = new Promise((resolve) => this.unblock = resolve);
  }

  get bytes(): Uint8Array<ArrayBuffer> {
    const bytes = new Uint8Array(this.chunks.reduce((sum, { length }) => sum + length, 0));
    this.chunks.reduce((at, chunk) => (bytes.set(chunk, at), at + chunk.length), 0);
    return bytes;
  }
}

export function holds(bytes: Uint8Array, text: string): boolean {
  return new TextDecoder("latin1").decode(bytes).includes(text);
}

/** Counts what is read of it. */
export class CountingBlob extends Blob {
  read = 0;

  override slice(from = 0, to = this.size): Blob {
    this.read += to - from;
    return super.slice(from, to);
  }
}
