import { assert, assertEquals } from "@std/assert";
import { connect, defineSchema, Room, serve, t } from "../../mod.ts";
import { web } from "../../src/web/mod.ts";
import { task } from "../cli/program.ts";
import { Relay } from "../cluster/relay.ts";
import { fleetRoom, SERVING } from "../room/sight/fleet.ts";
import { PATIENT, until } from "../support/wait.ts";
import { launch, type Page, visit } from "./support.ts";

const MARKUP = "<img src=x onerror=document.title='hacked'>";
const schema = defineSchema({
  properties: {
    hp: t.int({ min: 0, max: 100 }),
    pos: t.vec2(),
    secret: t.string({ private: true }),
  },
});

function open(port = 0) {
  return { port, web: web({ inspector: "open" }) };
}

function cell(page: Page, name: string) {
  return page.getByRole("gridcell", { name, exact: true });
}

Deno.test("the inspector", async (test) => {
  await using browser = await launch();
  const inspect = async ({ port }: { port: number }) => {
    const { page, errors } = await visit(browser, `http://127.0.0.1:${port}/`);
    const finish = () => page.close().then(() => assertEquals(errors, []));
    return Object.assign(page, { [Symbol.asyncDispose]: finish });
  };

  await test.step("edits a value by keyboard, and shows why a wrong one does not fit", async () => {
    const room = new Room({ schema });
    room.model.create("elf", { hp: 7 });
    room.model.create("orc", { hp: 10 });
    await using server = await serve(room, open());
    await using client = await connect(server.url, PATIENT);
    await using page = await inspect(server);
    await cell(page, "elf").waitFor();
    await page.keyboard.type("/orc");
    for (const key of ["ArrowDown", "ArrowRight", "Enter"]) await page.keyboard.press(key);
    await page.getByRole("dialog").waitFor();
    assertEquals(await page.getByLabel("Value").inputValue(), "10");
    await page.keyboard.type("140\n");
    await page.getByText("expected an integer from 0 to 100, received 140").waitFor();
    await page.getByLabel("Value").fill("42");
    await page.keyboard.press("Enter");
    await until(() => client.model.get("orc")!.get("hp") === 42);
    await cell(page, "42").waitFor();
    await page.getByRole("dialog").waitFor({ state: "hidden" });
    assertEquals(room.model.toJSON(), { elf: { hp: 7 }, orc: { hp: 42 } });
  });

  await test.step("shows members' tags, and the room as one of them sees it", async () => {
    const room = fleetRoom({ partition: "company" });
    room.model.create("van", { company: "acme", driver: "Dora" });
    room.model.create("rival", { company: "zeta" });
    await using server = await serve(room, { ...open(), ...SERVING });
    const token = JSON.stringify({ company: ["acme", "all"], note: MARKUP });
    await using client = await connect(server.url, { ...PATIENT, name: "Ann", token });
    await using page = await inspect(server);
    await page.getByText(`company=acme|all note=${MARKUP}`).waitFor();
    for (const leave of [() => page.getByText("as Ann sees them").click(), () => client.close()]) {
      await page.getByRole("button", { name: "View as Ann" }).click();
      await cell(page, "rival").waitFor({ state: "hidden" });
      assertEquals([await cell(page, "van").count(), await cell(page, "Dora").count()], [1, 0]);
      await leave();
      await cell(page, "rival").waitFor();
    }
  });

  await test.step("does not save an empty field over a value too large to show", async () => {
    const room = new Room({ schema });
    const orc = room.model.create("orc", { secret: "a".repeat(300_000) });
    await using server = await serve(room, open());
    await using page = await inspect(server);
    await page.getByRole("gridcell", { name: /^about/ }).dblclick();
    await page.getByText("too large to show").waitFor();
    const written: unknown[] = [];
    room.model.addListener({ propertyChanged: (_, __, value) => written.push(value) });
    await page.keyboard.press("Enter");
    await page.getByLabel("Value").fill("b");
    await page.keyboard.press("Enter");
    await until(() => orc.get("secret") === "b" || written.includes(""));
    assertEquals(written.slice(1), ["b"]);
  });

  await test.step("dismisses a member", async () => {
    const room = new Room();
    await using server = await serve(room, open());
    await using stays = await connect(server.url, { name: "ada", ...PATIENT });
    await using goes = await connect(server.url, { name: "bob", ...PATIENT });
    await using page = await inspect(server);
    await page.getByRole("button", { name: "Dismiss bob" }).click();
    await page.getByRole("dialog").waitFor();
    await page.keyboard.type("Be nice\n");
    assertEquals(await goes.closed, { reason: "dismissed", message: "Be nice" });
    await page.locator("#events").getByText("dismissed").waitFor();
    assertEquals([...room.members.keys()], [stays.id]);
  });

  await test.step("shows markup in ids, keys, values, names, listings and events as text", async () => {
    const listing = { [MARKUP]: MARKUP };
    await using server = await serve(() => new Room({ writes: "anyone", listing }), open());
    await using client = await server.connect({ room: MARKUP, name: MARKUP, ...PATIENT });
    client.model.create(MARKUP, { [MARKUP]: MARKUP });
    await using page = await inspect(server);
    await cell(page, MARKUP).waitFor();
    client.events.emit(MARKUP, MARKUP);
    await cell(page, `"${MARKUP}"`).dblclick();
    for (
      const place of [
        "nav .label",
        "nav .listed",
        "#table-head",
        "#members",
        "#events .tag",
        "#edit-title",
      ]
    ) {
      await until(async () => (await page.textContent(place))!.includes(MARKUP), place);
    }
    assertEquals(await page.locator("img[src=x]").count(), 0);
    assert((await page.title()).endsWith("propwire inspector"));
  });

  await test.step("shows and receives nothing without the admin password", async () => {
    const room = new Room({ schema });
    room.model.create("vault", { secret: "swordfish" }, { zone: "cellar" });
    const options = { port: 0, adminPassword: "admin", web: web({ inspector: true }) };
    await using server = await serve(room, options);
    await using page = await inspect(server);
    let received = "";
    page.on(
      "websocket",
      (socket) => socket.on("framereceived", ({ payload }) => received += payload),
    );
    await page.reload();
    await page.getByLabel("Admin password").fill("guess");
    await page.keyboard.press("Enter");
    await page.getByText("The password is wrong").waitFor();
    assert(!/vault|swordfish/.test(received + await page.content()));
    assert(await page.getByRole("navigation").isHidden());
    await page.getByLabel("Admin password").fill("admin");
    await page.keyboard.press("Enter");
    await cell(page, "swordfish").waitFor();
    await until(() => received.includes("swordfish"));
  });

  await test.step("holds only the rows in view of 10,000, and picks one on the map", async () => {
    const room = new Room({ schema });
    for (let i = 1; i <= 10_000; i++) room.model.create(`orc-${i}`);
    room.model.set("orc-1234", "pos", { x: 3, y: 4 });
    await using server = await serve(room, open());
    await using page = await inspect(server);
    await page.locator("#object-count", { hasText: "10,000" }).waitFor();
    await page.getByRole("grid").press("End");
    await cell(page, "orc-10000").waitFor();
    assert(await page.getByRole("row").count() < 60);
    await page.getByLabel("Search objects").fill("pos=");
    await page.locator("#map").click();
    await page.getByRole("row", { selected: true }).getByText("orc-1234").waitFor();
  });

  await test.step("refuses a change at once while its link is down, and never makes it", async () => {
    const room = new Room({ schema });
    const orc = room.model.create("orc", { hp: 10 });
    await using server = await serve(room, open());
    await using _bob = await connect(server.url, { name: "bob", ...PATIENT });
    await using relay = await new Relay(server.port).start();
    await using page = await inspect(relay);
    const dialog = page.getByRole("dialog");
    const press = (name: string) => dialog.getByRole("button", { name }).click();
    const status = (text: string) => page.locator("#status", { hasText: text }).waitFor();
    await cell(page, "10").dblclick();
    await page.getByLabel("Value").fill("1");
    relay.holding.up = true;
    await press("Save");
    await dialog.getByText("Waiting for the server").waitFor();
    relay.beginOutage();
    await dialog.getByText("may or may not take effect").waitFor();
    await press("Save");
    await dialog.getByText("Not connected to the server, so nothing was done").waitFor();
    await press("Cancel");
    await page.getByRole("button", { name: "Dismiss bob" }).click();
    await press("Dismiss");
    await dialog.getByText("nothing was done").waitFor();
    await press("Cancel");
    await cell(page, "orc").dblclick();
    await page.getByLabel("Key", { exact: true }).fill("secret");
    await page.getByLabel("Value").fill("kept");
    relay.endOutage();
    await status("Live");
    await press("Save");
    await dialog.waitFor({ state: "hidden" });
    assertEquals([orc.toJSON(), room.members.size], [{ hp: 10, secret: "kept" }, 1]);
  });

  await test.step("asks before a new key replaces a value, and tells of one that has no column", async () => {
    const room = new Room();
    const keys = Array.from({ length: 40 }, (_, i) => [`k${i}`, i]);
    const orc = room.model.create("orc", Object.fromEntries(keys));
    await using server = await serve(room, open());
    await using page = await inspect(server);
    const add = async (key: string, value: string) => {
      await cell(page, "orc").dblclick();
      await page.getByLabel("Key", { exact: true }).fill(key);
      await page.getByLabel("Value").fill(value);
      await page.getByRole("button", { name: "Save" }).click();
    };
    await add("k39", "again");
    await page.getByText('"orc" already has "k39"').waitFor();
    assertEquals(orc.get("k39"), 39);
    await page.getByRole("button", { name: "Replace" }).click();
    await until(() => orc.get("k39") === "again");
    await add("mood", "calm");
    await page.getByText("No space for 9 more keys").waitFor();
    await page.getByLabel("Search objects").fill("mood=");
    await cell(page, '"calm"').waitFor();
    await page.getByLabel("Search objects").fill("mood~calm");
    await page.getByText('"mood~calm" is not a form that the search knows').waitFor();
  });

  await test.step("sorts by S, and keeps search and order through a restart but not for another room", async () => {
    const start = async (port: number, hp: number) => {
      const server = await serve((name) => {
        const room = new Room();
        for (const id of ["elf", "orc-1", "orc-2"]) room.model.create(name + id, { hp: hp++ });
        return room;
      }, open(port));
      for (const room of ["", "x"]) await server.connect({ room, ...PATIENT });
      return server;
    };
    await using first = await start(0, 10);
    await using page = await inspect(first);
    const shows = (text: string) =>
      until(
        async () => (await page.getByRole("gridcell").allTextContents()).join(" ") === text,
        text,
      );
    await cell(page, "elf").waitFor();
    await page.keyboard.press("s");
    await shows("orc-2 12 orc-1 11 elf 10");
    await page.getByLabel("Search objects").fill("orc");
    await cell(page, "11").click();
    for (const key of ["Shift+S", "s"]) await page.keyboard.press(key);
    await shows("orc-2 12 orc-1 11");
    await first.close();
    await using _second = await start(first.port, 20);
    await shows("orc-2 22 orc-1 21");
    assertEquals(await page.getByLabel("Search objects").inputValue(), "orc");
    await page.getByRole("link", { name: "/x" }).click();
    await shows("xelf 23 xorc-1 24 xorc-2 25");
  });

  await test.step("names a command that fills the server with objects that move", async () => {
    await using server = await serve(() => new Room({ writes: "anyone" }), open());
    await using page = await inspect(server);
    const command = await page.locator("#no-room").getByText("deno task demo").innerText();
    await using _demo = task("demo", command.split(" ").slice(3));
    await page.locator("#object-count", { hasText: "8" }).waitFor();
    await page.locator("#map").waitFor();
  });

  await test.step("says how to fill an empty room, and outlasts a restart", async () => {
    await using first = await serve(new Room(), open());
    await using page = await inspect(first);
    await page.getByText("This room is empty").waitFor();
    await page.locator("#no-objects").getByText(
      `deno task set ws://127.0.0.1:${first.port} orc hp 10`,
    ).waitFor();
    await page.locator("#no-objects").getByText("deno task demo ws://").waitFor();
    await first.close();
    await page.getByText("Reconnecting").waitFor();
    const room = new Room();
    room.model.create("orc");
    await using _second = await serve(room, open(first.port));
    await cell(page, "orc").waitFor();
    assertEquals(await page.getByRole("status").textContent(), "Live");
  });
});
