// What the server and every page both run.
import { defineActions } from "@propwire/propwire";
import { PITCH, simulate } from "./physics.js";
import { schema } from "./schema.js";

export const RATE = 60;
const THRUST = 36, SPIN = 6, BOOST_COST = 40, STILL = { x: 0, y: 0 };

/** Red plays towards +x. */
const forward = (car) => car.get("team") === "red" ? 1 : -1;
export const carsOf = (model) => [...model.query({ has: ["team"] })];
export const carOf = (model, driver) => [...model.query({ where: { driver } })][0];

/** @type {import("@propwire/propwire").ActionDefinitions<typeof schema>} */
export const inputs = {
  drive: {
    rate: RATE,
    run(stick, { model, from, number }) {
      const car = carOf(model, from);
      car.set("stick", stick);
      // It runs out, so that the car of a player who is away stops. It is renewed only now and
      // then, since other clients cannot foresee that, and replay their steps each time.
      if (car.get("heldUntil") < number + RATE) car.set("heldUntil", number + 1.5 * RATE);
    },
  },
  boost: {
    run(_, { model, from, number }) {
      const car = carOf(model, from);
      if (car.get("boost") < BOOST_COST) return;
      car.set("boost", car.get("boost") - BOOST_COST);
      car.set("boostUntil", number + RATE / 2);
    },
  },
  // It changes nothing. It is an action for its rate, since the server passes each on to the team.
  ping: { rate: 2, burst: 1500, run() {} },
};

/** @type {import("@propwire/propwire").Step<typeof schema>} */
export const step = {
  rate: RATE,
  run({ model, seconds, number }) {
    if (number >= model.get("match").get("kickoff")) return lineUp(model);
    const ball = model.get("ball"), cars = carsOf(model);
    for (const car of number % 6 === 0 ? cars : []) {
      // A page reads a rival's level as undefined, which is not under 100.
      if (car.get("boost") < 100) car.set("boost", car.get("boost") + 1);
    }
    simulate(ball, cars, (car) => {
      if (car.get("driver") === undefined) return steer(car, botStick(car, ball, number));
      const controls = steer(car, number < car.get("heldUntil") ? car.get("stick") : STILL);
      return number < car.get("boostUntil") ? { ...controls, thrust: 2 * THRUST } : controls;
    }, seconds);
  },
};

export const actions = defineActions(schema, inputs, { version: "1", step });

export function lineUp(model) {
  const place = (object, pos) => {
    object.set("pos", pos);
    object.set("vel", STILL);
  };
  model.get("match").delete("kickoff");
  place(model.get("ball"), STILL);
  carsOf(model).forEach((car, i) => {
    place(car, { x: -forward(car) * (i < 2 ? 10 : 15), y: [0, 2, 3, -3][i] });
    car.set("angle", forward(car) > 0 ? 0 : Math.PI);
  });
}

/** Turns a car to where the stick points. A client may send any vector, so its length is capped. */
function steer(car, { x, y }) {
  const push = Math.min(1, Math.hypot(x, y)), off = Math.atan2(y, x) - car.get("angle");
  const turn = push && Math.atan2(Math.sin(off), Math.cos(off));
  return { spin: SPIN * Math.max(-1, Math.min(1, 2 * turn)), thrust: THRUST * push };
}

/** A bot gets behind the ball, and drives it at the goal. It is part of the step, so it is predicted. */
export function botStick(car, ball, number) {
  const here = car.get("pos"), { x, y } = ball.get("pos"), vel = ball.get("vel");
  // Cars that have wedged the ball take turns to back off.
  const wedged = Math.hypot(vel.x, vel.y) < 2 && Math.hypot(x - here.x, y - here.y) < 4;
  if (wedged && car.id === `car-${Math.floor(number / RATE) % 4}`) {
    return { x: -here.x, y: -here.y };
  }
  // The second car of a team waits in its own half until the ball is near its goal.
  if (car.id >= "car-2" && forward(car) * x > -14) {
    const home = { x: -forward(car) * 12 - here.x, y: y / 2 - here.y };
    return Math.hypot(home.x, home.y) < 2 ? STILL : { x: home.x / 8, y: home.y / 8 };
  }
  const shot = Math.atan2(-y, forward(car) * PITCH.x - x);
  const off = Math.atan2(y - here.y, x - here.x) - shot;
  // The worse it is placed, the further it aims behind the ball, and to its own side of it.
  const back = 1 + 2 * (1 - Math.cos(off)),
    aside = shot + Math.sign(Math.sin(off)) * Math.max(0, -Math.cos(off));
  const way = Math.atan2(y - back * Math.sin(aside) - here.y, x - back * Math.cos(aside) - here.x);
  return { x: 0.7 * Math.cos(way), y: 0.7 * Math.sin(way) };
}
