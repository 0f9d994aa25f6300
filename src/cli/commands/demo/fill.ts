// The demo on a running server: a client whose objects move, for the inspector or a view to show.
import { messageOf } from "../../../base/errors.ts";
import type { Client } from "../../../client/types.ts";
import { reasonOf } from "../../output/errors.ts";
import { counted, note, print } from "../../output/terminal.ts";
import { invocation } from "../../shared/runtime.ts";
import { pause, whenAborted } from "../../shared/signals.ts";
import { FRAME_RATE, LETTERS, positionOf } from "./letters.ts";

function refusal(reason: string | undefined): Error {
  return new Error(
    `Cannot fill the room: ${reason}. The demo needs one without a schema in which clients may ` +
      `write, as made by: ${invocation("server")}`,
  );
}

function propertiesOf(index: number, seconds: number) {
  const { x, y } = positionOf(index, seconds);
  const pos = { x: Math.round(x * 1000) / 10, y: Math.round(y * 500) / 10 };
  return { glyph: LETTERS[index], hp: 100 - Math.floor(seconds * 4 + index * 12) % 100, pos };
}

/** Makes all the letters or none. The client owns them, so they go with it however it ends. */
async function createLetters(client: Client): Promise<string[]> {
  const ids = LETTERS.map((_, index) => `letter-${client.id}-${index}`);
  try {
    const { status, reason } = await client.propose((draft) =>
      ids.forEach((id, index) => draft.create(id, propertiesOf(index, 0), { owner: client.id }))
    );
    if (status === "denied") throw new Error(reason);
  } catch (error) {
    throw refusal(messageOf(error));
  }
  return ids;
}

/** Moves letters in the client's room until `stop`, or the end of `seconds` or of the client. */
export async function fill(client: Client, seconds: number, stop: AbortSignal): Promise<void> {
  whenAborted(stop, () => client.close());
  let denial: string | undefined;
  client.on("denied", (_, reason) => denial ??= reason);
  const ids = await createLetters(client);
  const open = () => client.status === "connected" && !stop.aborted;
  if (open()) await print(`Moving ${counted(ids.length, "object")}. Ctrl-C takes them away.`);
  const start = performance.now();
  for (let time = 0; time < seconds && open(); time = (performance.now() - start) / 1000) {
    ids.forEach((id, index) => {
      const { hp, pos } = propertiesOf(index, time);
      client.model.set(id, "hp", hp);
      client.model.set(id, "pos", pos);
    });
    // It rejects only when the client closes, which is reported below.
    await Promise.all([client.sync().catch(() => {}), pause(1000 / FRAME_RATE)]);
    if (denial !== undefined) throw refusal(denial);
  }
  await client.close();
  const closed = await client.closed;
  if (closed.reason === "server-closed") note("The server has closed");
  else if (closed.reason !== "left") throw new Error(`Left the room (${reasonOf(closed)})`);
}
