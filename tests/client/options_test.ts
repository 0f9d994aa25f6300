import { assertRejects } from "@std/assert";
import { World } from "../support/world.ts";
import { Room } from "../../mod.ts";

Deno.test("an option of null, as an empty storage gives, is told what to pass instead", async () => {
  await using world = await World.of(new Room());
  for (const name of ["token", "password", "name", "match"]) {
    await assertRejects(
      () => world.open({ [name]: null }),
      TypeError,
      "received null. For none, leave it out or pass undefined",
    );
  }
});
