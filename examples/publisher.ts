// Creates an object, walks it along and destroys it. Start `deno task server` and a view first.
//
//   deno run --allow-net examples/publisher.ts [URL]
import { connect } from "@propwire/propwire";

await using client = await connect(Deno.args[0] ?? "tcp://127.0.0.1:7420");

// An object that a client owns goes when the client does, even after a crash.
const orc = client.model.create(`orc-${client.id}`, { mesh: "orc.glb" }, { owner: client.id });

for (let x = 0; x < 5; x++) {
  orc.set("pos", { x, y: 0, z: 0 });
  await client.sync();
  await new Promise((resolve) => setTimeout(resolve, 200));
}
client.model.destroy(orc.id);
