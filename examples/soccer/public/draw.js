// Only drawing: nothing here knows about the network.
import { BALL, CAR, GOAL, PITCH, WALL } from "./physics.js";

const COLOURS = { red: "#ff6b6b", blue: "#5db4ff" };
/** The height of the bars above and below the pitch, in pixels. */
const BARS = 110;

/** From metres to the page's pixels. On an upright screen, red plays upwards. */
export function camera() {
  const upright = innerHeight > innerWidth, room = [innerWidth, innerHeight - BARS];
  const [long, short] = upright ? room.reverse() : room;
  const zoom = Math.min(long / (PITCH.x + GOAL.x + 0.5), short / (PITCH.y + 0.5)) / 2;
  return new DOMMatrix().translate(innerWidth / 2, innerHeight / 2).scale(zoom)
    .rotate(upright ? -90 : 0);
}

/** A sprite has `pos`, and if it is a car, `angle`, `team`, `label`, `mine` and perhaps `boost`. */
export function draw(canvas, { sprites, ghosts = [], pings = [] }) {
  canvas.width = innerWidth * devicePixelRatio;
  canvas.height = innerHeight * devicePixelRatio;
  const pen = canvas.getContext("2d"), lens = camera();
  const at = ({ pos, angle = 0 }) => {
    pen.setTransform(new DOMMatrix().scale(devicePixelRatio).multiply(lens));
    pen.translate(pos.x, pos.y);
    pen.rotate(angle);
  };
  const paint = (fillStyle, strokeStyle, trace) => {
    Object.assign(pen, { fillStyle, strokeStyle, lineWidth: 0.12 }).beginPath();
    trace();
    pen.closePath();
    if (fillStyle) pen.fill();
    if (strokeStyle) pen.stroke();
  };
  const circle = (radius) => () => pen.arc(0, 0, radius, 0, 2 * Math.PI);
  const box = (x, y, left = -x) => () => pen.roundRect(left, -y, 2 * x, 2 * y, 0.25);
  const outline = ({ team }) => team ? box(CAR.x, CAR.y) : circle(BALL);

  at({ pos: { x: 0, y: 0 } });
  paint("#17603a", "#fff", () => WALL.forEach(({ x, y }) => pen.lineTo(x, y)));
  paint("", "#fff5", circle(4));
  paint("", "#fff5", box(0, PITCH.y));
  paint(`${COLOURS.red}77`, "", box(GOAL.x / 2, GOAL.y, -PITCH.x - GOAL.x));
  paint(`${COLOURS.blue}77`, "", box(GOAL.x / 2, GOAL.y, PITCH.x));
  for (const sprite of sprites) {
    at(sprite);
    paint(COLOURS[sprite.team] ?? "#fff", sprite.mine ? "#ffe066" : "#0008", outline(sprite));
    if (sprite.team) paint("#102030", "", box(0.2, CAR.y - 0.2, 0.2));
    if (sprite.boost === undefined) continue;
    const full = sprite.boost / 100 * 2 * Math.PI;
    Object.assign(pen, { strokeStyle: "#ffe066aa", lineWidth: 0.18 }).beginPath();
    pen.arc(0, 0, 1.55, Math.PI - full / 2, Math.PI + full / 2);
    pen.stroke();
  }
  for (const ping of pings) {
    at(ping);
    paint("#ffe06644", "#ffe066", circle(0.5 + ping.age / 400 % 1.5));
  }
  for (const ghost of ghosts) {
    at(ghost);
    paint("#fff2", COLOURS[ghost.team] ?? "#fff", outline(ghost));
  }
  pen.setTransform(new DOMMatrix().scale(devicePixelRatio));
  Object.assign(pen, { font: "12px sans-serif", textAlign: "center" });
  for (const { pos, label = "", mine } of sprites) {
    const { x, y } = lens.transformPoint(pos);
    pen.fillStyle = mine ? "#ffe066" : "#fff";
    pen.fillText(label, x, y - 2 * Math.hypot(lens.a, lens.b));
  }
}
