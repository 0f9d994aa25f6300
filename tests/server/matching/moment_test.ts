import { assertEquals } from "@std/assert";
import { Duels, RANKED, worldOf } from "./support.ts";

Deno.test("a player that matches at the very moment at which another sits down joins it", async () => {
  for (let lead = -12; lead <= 12; lead++) {
    const gate = Promise.withResolvers<void>();
    let logins = 0;
    await using world = await worldOf(new Duels({ tickRate: 0 }).make, {
      // Ann matches freely. Her login to the room and Bob's match then go on, `lead` promises apart.
      async authenticate({ token }) {
        if (logins++ === 0) return token;
        await gate.promise;
        for (let left = token === "bob" ? lead : -lead; left > 0; left--) await undefined;
        return token;
      },
    });
    const ann = world.open({ ...RANKED, token: "ann" });
    await world.net.until(() => logins === 2);
    const bob = world.open({ ...RANKED, token: "bob" });
    await world.net.until(() => logins === 3);
    gate.resolve();
    const clients = await world.net.until(Promise.all([ann, bob]));
    assertEquals(clients[0].room, clients[1].room, `${lead}`);
  }
});
