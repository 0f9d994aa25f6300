// Spectators or members on real sockets, in a process of their own.
import { isDeepStrictEqual } from "node:util";
import { connect, type Model, spectate } from "../../../mod.ts";
import { turn, until } from "../measure.ts";

const models: Model[] = [];

export async function join(url: string, count: number, asSpectators: boolean): Promise<void> {
  const open = asSpectators ? spectate : connect;
  for (; count > 0; count -= 100) {
    const joining = Array.from(
      { length: Math.min(count, 100) },
      () => open(url, { timeout: 60_000 }),
    );
    for (const { model } of await Promise.all(joining)) models.push(model);
  }
}

/** Waits until every mirror holds `state`. */
export async function settle(state: unknown): Promise<void> {
  for (const model of models) {
    await turn();
    await until("a mirror to equal its server", () => isDeepStrictEqual(model.toJSON(), state));
  }
}
