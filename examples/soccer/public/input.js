// Only keys and fingers.
import { camera } from "./draw.js";

/** How far a finger moves for full speed, in pixels. */
const REACH = 40;

/** Returns a function that gives the stick, in the pitch's directions. */
export function readInput(canvas) {
  const keys = new Set();
  // The first finger is a stick, centred where it came down.
  let finger;
  onkeydown = ({ code }) => void keys.add(code);
  onkeyup = ({ code }) => void keys.delete(code);
  onblur = () => keys.clear();
  canvas.onpointerdown = ({ pointerId, x, y }) => {
    finger ??= { pointerId, from: { x, y }, x: 0, y: 0 };
  };
  canvas.onpointermove = ({ pointerId, x, y }) => {
    if (finger?.pointerId !== pointerId) return;
    Object.assign(finger, { x: (x - finger.from.x) / REACH, y: (y - finger.from.y) / REACH });
  };
  canvas.onpointerup = canvas.onpointerleave = ({ pointerId }) => {
    if (finger?.pointerId === pointerId) finger = undefined;
  };

  const held = (...codes) => Number(codes.some((code) => keys.has(code)));
  return () => {
    const { x, y } = finger ?? {
      x: held("ArrowRight", "KeyD") - held("ArrowLeft", "KeyA"),
      y: held("ArrowDown", "KeyS") - held("ArrowUp", "KeyW"),
    };
    return camera().b ? { x: -y, y: x } : { x, y };
  };
}
