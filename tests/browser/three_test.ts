import { assertEquals } from "@std/assert";
import { room, site } from "../../examples/three/server.ts";
import { serve } from "../../mod.ts";
import { until } from "../support/wait.ts";
import { launch, visit } from "./support.ts";

interface Mesh {
  name: string;
  geometry: string;
  colour: number;
  pos: number[];
  turn: number[];
}

const MESHES = `import("/scene.js").then(({ scene }) =>
  scene.children.filter((child) => child.isMesh).map((mesh) => ({
    name: mesh.name,
    geometry: mesh.geometry.type,
    colour: mesh.material.color.getHex(),
    pos: mesh.position.toArray(),
    turn: mesh.quaternion.toArray(),
  })))`;

Deno.test("the three.js page follows the model, and asks no other site", async (t) => {
  await using server = await serve(room, { port: 0, web: site });
  await using browser = await launch();
  const { page, errors } = await visit(browser, server.url.replace("tcp:", "http:"));
  await page.setViewportSize({ width: 320, height: 240 });
  const meshes = () => page.evaluate<Mesh[]>(MESHES);
  const mesh = async (name: string) => (await meshes()).find((mesh) => mesh.name === name);

  await t.step("each object has a mesh", async () => {
    assertEquals((await meshes()).map(({ name }) => name), [...room.model].map(({ id }) => id));
  });

  await t.step("a moving mesh is drawn between the positions that the server sends", async () => {
    const offStep = (part: number) => Math.abs(part * 1000 - Math.round(part * 1000)) > 0.01;
    await until(async () => (await mesh("shape-0"))!.pos.some(offStep));
  });

  await t.step("a mesh appears, changes and goes with its object", async () => {
    const probe = room.model.create("probe", {
      shape: "box",
      colour: 0xff0000,
      pos: { x: 0, y: 0, z: 0 },
      turn: { x: 0, y: 0, z: 0, w: 1 },
    });
    assertEquals((await until(() => mesh("probe"))).geometry, "BoxGeometry");
    probe.set("shape", "knot");
    probe.set("colour", 0x00ff00);
    probe.set("pos", { x: 1, y: 2, z: -3 });
    probe.set("turn", { x: 0, y: 1, z: 0, w: 0 });
    await until(async () => (await mesh("probe"))!.pos[0] === 1);
    assertEquals(await mesh("probe"), {
      name: "probe",
      geometry: "TorusKnotGeometry",
      colour: 0x00ff00,
      pos: [1, 2, -3],
      turn: [0, 1, 0, 0],
    });
    room.model.destroy("probe");
    await until(async () => await mesh("probe") === undefined);
  });

  const origins = await page.evaluate<string[]>(
    `performance.getEntriesByType("resource").map(({ name }) => new URL(name).origin)`,
  );
  assertEquals(new Set(origins), new Set([new URL(page.url()).origin]));
  assertEquals(errors, []);
});
