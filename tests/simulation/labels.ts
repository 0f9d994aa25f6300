// Tags, labels and areas in the simulation, and what docs/interest.md says that they show. The model
// has a copy of what each member was given, so that a crash undoes both or none.
import type { Area, Member, ModelObject, Room } from "../../mod.ts";
import type { Game, Setup } from "./game.ts";

const TEAMS = ["red", "blue", undefined];
/** Every member has the firm "all". */
const FIRMS = ["all", "north", "south", "all", "north", undefined];
const AREAS: (Area | undefined)[] = [
  undefined,
  { x: 2, y: 2, width: 12, height: 3 },
  { x: -8, y: 12, width: 1e12, height: 1e12 },
  { x: 9022, y: -1e300, width: 15, height: 2e300 },
];

export const LABEL_KEYS = ["team", "firm"];
export const AUDIENCES = {
  items: "team",
  fuel: "team",
  bag: { role: "boss", pass: ["day", "year"] },
} as const;

interface Given {
  team?: string[];
  firm?: string[];
  role?: string;
  area?: Area;
}

/** The id that stands for the broadcast's point of view. No member has it. */
export const ONLOOKER = 0;

/** The `spectators` of a run's room. */
export function onlookerOf({ seed }: Setup) {
  const zones = ([["cave", "0,0"], "all", ["hall", "1,0"]] as const)[seed % 3];
  const tags = { team: [["red"], [], ["red", "blue"]][(seed >> 2) % 3], firm: ["all", "north"] };
  const role = seed & 16 ? "boss" : "hand";
  return { zones, tags: { ...tags, role, pass: "day" }, delay: seed & 8 ? 300 : 0 };
}

/** There are a few hundred such texts, and each is read at every look. */
const parsed = new Map<string, Given>();

function givenTo(room: Room, id: number): Given {
  const text = room.model.get(`given-${id}`)?.get("mesh") as string ?? "{}";
  return parsed.get(text) ?? parsed.set(text, JSON.parse(text)).get(text)!;
}

function note({ room, vault }: Game, id: number, given: Given): void {
  const { model } = room, text = JSON.stringify({ ...givenTo(room, id), ...given });
  const copy = model.get(`given-${id}`) ?? model.create(`given-${id}`, {}, { zone: vault.zone });
  copy.set("mesh", text);
}

/** Gives a member the tags that `n` picks. It keeps its `pass`, which the room's option gave. */
export function tag(game: Game, member: Member, n: number): void {
  const some = (values: string[], bits: number) => values.filter((_, i) => bits >> i & 1);
  const tags = {
    team: some(["red", "blue"], n),
    firm: [...some(["north", "south"], n >> 2), "all"],
    role: n & 16 ? "boss" : "hand",
  };
  member.tags = { ...member.tags, ...tags };
  note(game, member.id, tags);
}

export function watchArea(game: Game, member: Member, n: number): void {
  if (!game.hasGrid) return;
  const area = AREAS[n % AREAS.length];
  member.watchArea(area, game.lagFor(member));
  note(game, member.id, { area });
}

/** Gives an object the team and the firm that `n` picks, or one of them. */
export function label(object: ModelObject, n: number, keys = LABEL_KEYS): void {
  for (const key of keys) {
    const value = key === "team" ? TEAMS[n % 3] : FIRMS[(n >> 2) % 6];
    if (value === undefined) object.delete(key);
    else object.set(key, value);
  }
}

/** What a member's tags and area let it see of the objects that it does not own. */
export class Outlook {
  readonly #game: Game;
  readonly #given: Given;
  readonly #zones: readonly string[] | "all" = [];

  constructor(game: Game, room: Room, id: number) {
    this.#game = game;
    this.#given = givenTo(room, id);
    if (id === ONLOOKER) ({ tags: this.#given, zones: this.#zones } = onlookerOf(game.setup));
  }

  #fits(object: ModelObject, key: "team" | "firm"): boolean {
    return this.#given[key]?.includes(object.get(key) as string) ?? false;
  }

  admits(object: ModelObject): boolean {
    return !this.#game.setup.partitioned || this.#fits(object, "firm");
  }

  reads(object: ModelObject, key: string): boolean {
    const { typed, screened } = this.#game.setup;
    if (key === "hand" || key === "gold") return !typed;
    if (!typed || !screened || !Object.hasOwn(AUDIENCES, key)) return true;
    return key === "bag" ? this.#given.role === "boss" : this.#fits(object, "team");
  }

  /** Whether a zone is a cell that reaches, with its margin of 1, into the area; or is broadcast. */
  covers(zone: string | undefined): boolean {
    if (this.#zones === "all" || this.#zones.includes(zone!)) return true;
    const { area } = this.#given;
    if (area === undefined || !zone?.includes(",")) return false;
    const [x, y] = zone.split(",").map((place) => Number(place) * 10);
    return x + 11 > area.x && x - 1 <= area.x + area.width && y + 11 > area.y &&
      y - 1 <= area.y + area.height;
  }
}
