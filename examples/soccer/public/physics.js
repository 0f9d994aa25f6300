// Only physics: bodies go into planck, move for one step, and come out.
import { Box, Chain, Circle, World } from "npm:planck@1.5.0";

/** Each size is half of the whole, in metres. */
export const PITCH = { x: 20, y: 12 }, GOAL = { x: 3, y: 4 }, CAR = { x: 1.1, y: 0.7 }, BALL = 0.9;

const side = [[PITCH.x - 4, PITCH.y], [PITCH.x, PITCH.y - 4], [PITCH.x, GOAL.y], [
  PITCH.x + GOAL.x,
  GOAL.y,
]];
const end = [...side, ...side.map(([x, y]) => [x, -y]).reverse()];
/** The corners of the wall, which goes round the pitch and both goals. */
export const WALL = [...end, ...end.map(([x, y]) => [-x, -y])].map(([x, y]) => ({ x, y }));

/**
 * Moves the ball and the cars, where `controls(car)` gives a car's `spin` and `thrust`.
 *
 * The world is made anew each time. One that was kept would remember contacts from the last step
 * that it ran, and on a client that is often not the step before this one.
 */
export function simulate(ball, cars, controls, seconds) {
  const world = new World();
  world.createBody().createFixture(new Chain(WALL, true), { friction: 0 });
  const load = (object, shape, body, fixture) => {
    const state = { position: object.get("pos"), linearVelocity: object.get("vel") };
    return world.createDynamicBody({ ...state, ...body, userData: object })
      .createFixture(shape, { friction: 0, ...fixture }).getBody();
  };

  const bodies = cars.map((car) => {
    const { spin, thrust } = controls(car), angle = car.get("angle");
    const motion = { angle, angularVelocity: spin, linearDamping: 3 };
    const body = load(car, new Box(CAR.x, CAR.y), motion, { density: 1, restitution: 0.2 });
    body.applyForceToCenter(body.getWorldVector({ x: thrust * body.getMass(), y: 0 }));
    return body;
  });
  bodies.push(
    load(ball, new Circle(BALL), { linearDamping: 0.6 }, { density: 0.3, restitution: 0.7 }),
  );

  // The pitch is banked near the walls, so that the ball does not lie where no car gets behind it.
  const { x, y } = ball.get("pos"), rolling = bodies.at(-1);
  const slope = (at, edge) =>
    -Math.sign(at) * Math.max(0, Math.abs(at) - edge + 3) * 8 * rolling.getMass();
  rolling.applyForceToCenter({
    x: Math.abs(y) < GOAL.y ? 0 : slope(x, PITCH.x),
    y: slope(y, PITCH.y),
  });

  world.step(seconds);
  for (const body of bodies) {
    const object = body.getUserData();
    object.set("pos", body.getPosition());
    object.set("vel", body.getLinearVelocity());
    if (object !== ball) object.set("angle", body.getAngle());
  }
}
