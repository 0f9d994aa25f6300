// The program that knows where the vehicles are. It owns none of them, so they stay if it crashes,
// and the next feeder goes on from its mirror.
import { connect } from "@propwire/propwire";
import { COMPANIES, REGION, schema } from "./schema.ts";

const [url, count] = [Deno.args[0], Number(Deno.args[1])];
const token = Deno.env.get("FLEET_TOKEN");
// It ends with its link, so it never outlives the server that started it.
const client = await connect(url, { schema, token, timeout: 30_000, reconnect: false });
const { model } = client;
client.closed.then(() => Deno.exit(1));

const ALARMS = ["Engine too hot", "Door open", "Low on fuel", "Off its route"];
const random = (below: number) => Math.floor(Math.random() * below);
const within = (value: number, from: number, span: number) =>
  Math.min(Math.max(value, from), from + span);

function report(number: number): void {
  const vehicle = model.get(`vehicle-${number}`);
  if (vehicle === undefined) {
    return void model.create(`vehicle-${number}`, {
      company: COMPANIES[number % COMPANIES.length],
      pos: {
        x: REGION.x + Math.random() * REGION.width,
        y: REGION.y + Math.random() * REGION.height,
      },
      heading: random(360),
      driver: `Driver ${number}`,
    });
  }
  if (random(20) === 0) vehicle.set("heading", random(360));
  const { x, y } = vehicle.get("pos")!, angle = vehicle.get("heading")! * Math.PI / 180;
  vehicle.set("pos", {
    x: within(x + Math.sin(angle) * 0.0009, REGION.x, REGION.width),
    y: within(y + Math.cos(angle) * 0.0006, REGION.y, REGION.height),
  });
}

function raiseAlarm(): void {
  const vehicle = model.get(`vehicle-${random(count)}`);
  if (vehicle === undefined) return;
  // A query is in order of id, and an alarm's id has its time.
  const [oldest, ...rest] = model.query({ has: ["alarm"] });
  if (rest.length >= 11) model.destroy(oldest.id);
  const { company, pos: at } = vehicle.toJSON();
  model.create(`alarm-${Date.now()}-${vehicle.id}`, {
    company,
    at,
    alarm: `${vehicle.id}: ${ALARMS[random(4)]}`,
  });
}

// Each vehicle reports once a second. Waiting for the server keeps a slow one from being flooded.
for (let round = 0;; round = (round + 1) % 10) {
  for (let number = round; number < count; number += 10) report(number);
  if (round === 0) raiseAlarm();
  await Promise.all([client.sync(), new Promise((resolve) => setTimeout(resolve, 100))]);
}
