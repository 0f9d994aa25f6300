// Who sees and writes what.
import { grid, Room } from "@propwire/propwire";
import { COMPANIES, REGION, schema } from "./schema.ts";

export interface User {
  company: string[];
  role: string[];
}

/** Anyone may be anyone but the feeder here. A real server would check a session's token. */
export function userOf(token: string | undefined, feederToken: string): User | undefined {
  if (token === feederToken) return { company: [...COMPANIES], role: ["feeder", "manager"] };
  const [, company, role] = /^(acme|zeta):(dispatcher|manager)$/.exec(token ?? "") ?? [];
  return company ? { company: [company], role: [role] } : undefined;
}

export function createFleet(): Room<typeof schema, User> {
  const feeds = ({ auth }: { auth: User }) => auth.role.includes("feeder");
  const room = new Room<typeof schema, User>({
    schema,
    tickRate: 10,
    tags: ({ company, role }) => ({ company, role }),
    partition: "company",
    interest: grid({ key: "pos", cell: 0.1 }),
    writes: (_change, member) => feeds(member),
  });
  room.on("join", (member) => feeds(member) && member.watchArea(REGION));
  // From far away a vehicle moves less than a pixel a second.
  room.events.on("look", (viewport, member) => {
    member.watchArea(viewport, { every: viewport.width > 1 ? 4000 : 0 });
  });
  return room;
}

/** Records each company as its dispatchers see it. Gives a user's last half minute, for `replay`. */
export function recordFleet(
  room: Room<typeof schema, User>,
): (user: User) => Uint8Array<ArrayBuffer> {
  const tapes = new Map(COMPANIES.map((company) => [
    company as string,
    room.record({ keep: 30_000, zones: "all", tags: { company } }),
  ]));
  return ({ company }) => tapes.get(company[0])!.clip();
}
