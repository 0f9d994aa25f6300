import { connect } from "@propwire/propwire";
import { claimGems, distance } from "./public/shared.js";
import { schema } from "./schema.ts";

/** Plays as an ordinary client: it sees only what is near, and obeys the same rules. */
export async function runBot(url: string, name: string): Promise<void> {
  const client = await connect(url, { schema, name });
  const me = client.model.get(`player-${client.id}`)!;

  function think(): void {
    const here = me.get("pos")!;
    const nearest = (kind: string) =>
      [...client.model].filter((object) => object !== me && object.get("kind") === kind)
        .map((object) => object.get("pos")!)
        .map((pos) => ({ x: pos.x - here.x, y: pos.y - here.y, far: distance(pos, here) }))
        .sort((a, b) => a.far - b.far)[0] ?? { x: -here.x, y: -here.y, far: Infinity };
    const saw = nearest("saw"), rival = nearest("player");
    // In the mood for a fight a quarter of the time, and otherwise slower than a person.
    const hunting = rival.far < 300 && Math.sin(Date.now() / 1500 + client.id) > 0.7;
    const { x, y } = hunting ? rival : saw.far < 90 ? { x: -saw.x, y: -saw.y } : nearest("gem");
    const scale = (hunting ? 0.9 : 0.7) / (Math.hypot(x, y) || 1);
    me.set("steer", { x: x * scale, y: y * scale });
    if (hunting && rival.far < 170) client.events.emit("dash");
    claimGems(client);
  }

  const timer = setInterval(think, 150);
  client.on("close", () => clearInterval(timer));
  client.model.addListener({
    propertyChanged(_, key, value) {
      if (key === "result" && String(value).startsWith(`${name} wins`)) {
        client.events.emit("chat", "Good game!");
      }
    },
  });
}
