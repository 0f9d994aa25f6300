// 20,000 vehicles over 256 kbit/s, on virtual time: the figures are the same on every machine.
import { testServer } from "../../../src/testing/mod.ts";
import { Fleet, NARROW } from "../../support/fleet.ts";
import type { Figures } from "../measure.ts";

/** The worst ages, in seconds, over the minute from when `connect` has resolved. */
async function drive(quick: boolean, zone?: string): Promise<{ event: number; vehicle: number }> {
  const fleet = new Fleet(quick ? 500 : 20_000, zone);
  if (zone !== undefined) fleet.room.on("join", (member) => member.watch([{ zone }]));
  await using server = await testServer(fleet.room);
  const client = await server.connect({ simulate: { delay: 50 } });
  // No snapshot of this size crosses such a link quickly, so the link narrows after it.
  client.simulate = { delay: 50, bandwidth: NARROW };
  fleet.listen(client);
  let vehicle = 0;
  for (let time = 0; time < (quick ? 2000 : 60_000); time += 100) {
    await server.advance(100);
    vehicle = Math.max(vehicle, fleet.worstVehicle(client));
  }
  return { event: fleet.worstEvent / 1000, vehicle: vehicle / 1000 };
}

export async function narrow(quick: boolean): Promise<Figures> {
  const live = await drive(quick), lagging = await drive(quick, "map");
  return {
    "narrow-live": { ours: Math.max(live.event, live.vehicle) },
    "narrow-event": { ours: lagging.event },
    "narrow-vehicle": { ours: lagging.vehicle },
  };
}
