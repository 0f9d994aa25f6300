import { assertEquals, assertMatch } from "@std/assert";
import { defineSchema, Room, t } from "../../mod.ts";
import { listingOf, type Objects } from "./support.ts";

const CAST = {
  "orc-9": { hp: 20, name: "Big Orc", tags: ["Rare", "loud"], pos: { x: 3, y: -1 }, boss: true },
  "orc-10": { hp: 10, name: "Orc", bag: { sword: 2, notes: [{ text: "a=b" }] } },
  "unit:7": { hp: 50, name: "", "max hp": 60, gold: 2n ** 60n + 1n },
  elf: { target: "orc-9" },
};

async function searcher(room: Room | Objects) {
  const { listing } = await listingOf(room);
  return (search: string) => {
    listing.search = search;
    listing.arrange();
    return { ids: listing.rows.map(({ id }) => id).join(" "), doubt: listing.doubt };
  };
}

async function assertFinds(found: Record<string, string>, room: Room | Objects) {
  const search = await searcher(room);
  for (const [text, ids] of Object.entries(found)) assertEquals(search(text).ids, ids, text);
}

Deno.test("a search compares in every way, with or without spaces", () =>
  assertFinds({
    "": "elf orc-9 orc-10 unit:7",
    "hp<20": "orc-10",
    "hp<=20": "orc-9 orc-10",
    "hp>20": "unit:7",
    "hp>=20": "orc-9 unit:7",
    "hp!=10": "orc-9 unit:7",
    "hp==10": "orc-10",
    "hp < 20": "orc-10",
    "hp<= 20 hp >10": "orc-9",
    "hp = 10": "orc-10",
    "hp != 10 orc": "orc-9",
    "boss=true": "orc-9",
    "id!=elf hp<1e2": "orc-9 orc-10 unit:7",
    "gold=1152921504606846977": "unit:7",
    "gold=1152921504606846976": "",
    "target=": "elf",
    "hp= orc": "orc-9 orc-10",
    "hp!=": "elf",
  }, CAST));

Deno.test("a search takes quoted text whole, and signs in it as text", () =>
  assertFinds({
    'name="Big Orc"': "orc-9",
    "name = 'big orc' hp=20": "orc-9",
    "name=“Big Orc”": "orc-9",
    'name="Big Orc': "orc-9",
    'name!="Big Orc"': "orc-10 unit:7",
    'name=""': "unit:7",
    '"g or"': "orc-9",
    '"max hp">50': "unit:7",
    '"hp=10"': "",
    "a=b": "orc-10",
    "UNIT:7": "unit:7",
  }, CAST));

Deno.test("a search looks inside lists, maps and vectors", () =>
  assertFinds({
    "rar": "orc-9",
    "tags=loud": "orc-9",
    "tags!=loud": "",
    "tags.0=rare": "orc-9",
    "sword": "orc-10",
    "bag.sword>1": "orc-10",
    "bag.constructor=": "",
    "pos.y<0": "orc-9",
    "pos.x<0": "",
    "50": "unit:7",
    "y": "",
  }, CAST));

Deno.test("a search names what it does not know", async () => {
  const search = await searcher(CAST);
  const doubts = {
    "hp=>20": /^"hp=>20" is not a form/,
    "hp <> 10": /^"hp <> 10" is not a form/,
    "orc hp~10": /^"hp~10" is not a form/,
    "hp:10": /^"hp:10" is not a form/,
    "<20": /^"<20" is not a form/,
    "orc OR unit": /^"OR" is not a form/,
    "hp<5 || hp>9": /^"\|\|" is not a form/,
    "-elf": /^"-elf" is not a form/,
    "hp<low": /^"hp<low" needs a number/,
    "hp<": /^"hp<" needs a number/,
    "HP=10": /^No object has the key "HP"/,
  };
  for (const [text, doubt] of Object.entries(doubts)) {
    assertEquals(search(text).ids, "", text);
    assertMatch(search(text).doubt ?? "", doubt);
  }
  for (const text of ["troll", "hp>99", '"a~b"', "-5"]) {
    assertEquals(search(text), { ids: "", doubt: undefined }, text);
  }
});

Deno.test("with a schema, a search finds a rounded number and names a key that it lacks", async () => {
  const room = new Room({ schema: defineSchema({ properties: { speed: t.float32() } }) });
  room.model.create("orc", { speed: 0.1 });
  const search = await searcher(room as unknown as Room);
  assertEquals([search("speed=0.1").ids, search("speed>0.1").ids], ["orc", ""]);
  assertEquals(search("mana=1"), { ids: "", doubt: 'No object has the key "mana".' });
});
