// Only keys and fingers.
import { camera } from "./draw.js";

/** How far a finger moves for full speed, in pixels. */
const REACH = 40;

/** Calls `boost` and `ping`. Returns a function that gives the stick, in the pitch's directions. */
export function readInput(canvas, { boost, ping }) {
  const keys = new Set();
  // The first finger is a stick, centred where it came down, or a ping if it does not move.
  let finger;
  onkeydown = (event) => {
    keys.add(event.code);
    // They would also work the slider or the switch that was used last.
    if (/^(Arrow|Space)/.test(event.code)) event.preventDefault();
    if (event.code === "Space" && !event.repeat) boost();
  };
  onkeyup = ({ code }) => void keys.delete(code);
  onblur = () => keys.clear();
  canvas.onpointerdown = ({ pointerId, button, x, y }) => {
    if (button !== 0) return;
    if (finger) boost();
    else finger = { pointerId, from: { x, y }, x: 0, y: 0 };
  };
  canvas.onpointermove = ({ pointerId, x, y }) => {
    if (finger?.pointerId !== pointerId) return;
    Object.assign(finger, { x: (x - finger.from.x) / REACH, y: (y - finger.from.y) / REACH });
    finger.dragged ||= Math.hypot(finger.x, finger.y) > 0.25;
  };
  canvas.onpointerup = canvas.onpointerleave = ({ pointerId, type }) => {
    if (finger?.pointerId !== pointerId) return;
    if (type === "pointerup" && !finger.dragged) {
      ping(camera().inverse().transformPoint(finger.from));
    }
    finger = undefined;
  };

  const held = (...codes) => Number(codes.some((code) => keys.has(code)));
  return () => {
    const { x, y } = finger?.dragged ? finger : {
      x: held("ArrowRight", "KeyD") - held("ArrowLeft", "KeyA"),
      y: held("ArrowDown", "KeyS") - held("ArrowUp", "KeyW"),
    };
    return camera().b ? { x: -y, y: x } : { x, y };
  };
}
