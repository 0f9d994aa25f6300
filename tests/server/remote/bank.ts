// Rooms that pass gold around, directly, through forgotten matches and in heroes' purses. Whatever happens to
// their servers, the sum stays the same, and each room hears another's events once and in order.
import { assertEquals } from "@std/assert";
import { type Client, Room, type ServerRemote } from "../../../mod.ts";

export const VAULTS = ["v0", "v1", "v2", "v3", "v4"];
/** No client ever comes to the others. */
const VISITED = VAULTS.slice(0, 3);
export const GOLD = 1000 * VAULTS.length;

interface Payment {
  readonly gold: number;
  /** How many more times it is passed on. */
  readonly hops: number;
  /** Counts the sender's payments to this room. */
  readonly number?: number;
}

/** `v0` has to be kept. While `running`, and until it is halted, it starts a payment every 25 ms. */
export function bank(random: () => number, running = true): (name: string) => Room {
  const anyVault = () => VAULTS[Math.floor(random() * VAULTS.length)];
  return (name) => {
    const room = new Room();
    if (name.startsWith("match")) {
      room.remote.on("pay", (payment: Payment) => {
        room.remote.emit(anyVault(), "pay", payment);
        room.close({ forget: true }).catch(() => {});
      });
      return room;
    }
    const vault = room.model.create("vault", { gold: 1000 });
    const add = (key: string, more: number) => {
      vault.set(key, (vault.get(key) as number ?? 0) + more);
      return vault.get(key) as number;
    };
    const pay = (gold: number, hops: number) => {
      const to = anyVault();
      add("gold", -gold);
      if (random() > 0.2) room.remote.emit(to, "pay", { gold, hops, number: add(`to ${to}`, 1) });
      else room.remote.emit(`match-${name}-${add("matches", 1)}`, "pay", { gold, hops });
    };
    room.remote.on("pay", ({ gold, hops, number }: Payment, from) => {
      add("gold", gold);
      add("payments", 1);
      if (number !== undefined && number !== add(`from ${from}`, 1)) add("disorder", 1);
      if (hops > 0) pay(gold, hops - 1);
    });
    if (name === "v0" && running) {
      room.every(25, () => vault.get("halted") || pay(1 + Math.floor(random() * 9), 2));
    }
    room.remote.on("halt", () => add("halted", 1));
    room.remote.handle("audit", () => {
      const count = (key: string) => vault.get(key) as number ?? 0;
      let gold = 0;
      for (const id of Object.keys(room.model.toJSON())) {
        gold += room.model.get(id)!.get("gold") as number;
      }
      return {
        gold,
        payments: count("payments"),
        disorder: count("disorder"),
        arrivals: count("arrivals"),
        heroes: room.members.size,
      };
    });
    room.on("join", ({ id, arrival }) => {
      if (!arrival) add("gold", -10);
      room.model.create(`hero-${id}`, { gold: arrival?.data ?? 10 }, { owner: id });
      add("arrivals", arrival ? 1 : 0);
    });
    const purse = (id: number) => room.model.get(`hero-${id}`)!.get("gold") as number;
    room.on("leave", ({ id, movedTo }) => movedTo ?? add("gold", purse(id)));
    room.requests.handle("walk", async (_, member) => {
      if (vault.get("halted")) return;
      const to = VISITED.filter((other) => other !== name)[Math.floor(random() * 2)];
      await member.transfer(to, () => purse(member.id)).catch(() => {});
    });
    return room;
  };
}

/** Has a client's hero walk from room to room, until the client closes. */
export async function wander(client: Client, pause: () => Promise<void>): Promise<void> {
  while (client.status !== "closed") {
    await client.requests.call("walk").catch(() => {});
    await pause();
  }
}

export interface Audit {
  gold: number;
  payments: number;
  disorder: number;
  arrivals: number;
  heroes: number;
}

export async function audit(remote: ServerRemote): Promise<Audit> {
  const sum: Audit = { gold: 0, payments: 0, disorder: 0, arrivals: 0, heroes: 0 };
  for (const vault of VAULTS) {
    const part = await remote.call<Audit>(vault, "audit", null, { timeout: 1500 });
    for (const key of Object.keys(sum) as (keyof Audit)[]) sum[key] += part[key];
  }
  return sum;
}

export function assertConserved({ gold, disorder }: Audit, message?: string): void {
  assertEquals({ gold, disorder }, { gold: GOLD, disorder: 0 }, message);
}
