// Follows a room through a table of setters. Start `deno task server` first.
//
//   deno run --allow-net examples/view.ts [URL]
import { connect, PropertySetter, t, View } from "@propwire/propwire";

// Ids and text come from other clients: %o quotes them, so that they cannot steer the terminal.
class Sprite {
  constructor(readonly id: string) {
    console.log("%o appears", id);
  }
  setMesh(mesh: string): void {
    console.log("%o looks like %o", this.id, mesh);
  }
  moveTo(x: number, y: number, z: number): void {
    console.log("%o moves to", this.id, x, y, z);
  }
  remove(): void {
    console.log("%o vanishes", this.id);
  }
}

const setters = new PropertySetter<Sprite>()
  .add("mesh", t.string(), "setMesh")
  .add("pos", t.vec3(), (sprite, { x, y, z }) => sprite.moveTo(x, y, z));

const client = await connect(Deno.args[0] ?? "tcp://127.0.0.1:7420");
client.model.addListener(
  new View({ create: ({ id }) => new Sprite(id), destroy: (sprite) => sprite.remove(), setters }),
);
console.log(`Watching as client ${client.id}`);
