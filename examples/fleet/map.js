// A canvas that pans and zooms. It knows nothing of the network.
import { REGION } from "./schema.ts";

/** At this latitude, a degree of longitude is so much shorter than one of latitude. */
const SQUEEZE = Math.cos((REGION.y + REGION.height / 2) * Math.PI / 180);

/** `moved` hears the viewport in degrees, and `picked` the id of the vehicle that was clicked. */
export function createMap(canvas, modelOf, { moved, picked }) {
  const pen = canvas.getContext("2d");
  const centre = { x: REGION.x + REGION.width / 2, y: REGION.y + REGION.height / 2 };
  let scale = canvas.clientHeight / REGION.height / 1.05; // Pixels for a degree of latitude.
  let dragged = 0;
  const toScreen = ({ x, y }) => [
    canvas.width / 2 + (x - centre.x) * scale * SQUEEZE,
    canvas.height / 2 - (y - centre.y) * scale,
  ];
  const all = (key) => modelOf()?.query({ has: [key] }) ?? [];

  function changed() {
    canvas.width = canvas.clientWidth;
    canvas.height = canvas.clientHeight;
    const width = Math.min(canvas.width / scale / SQUEEZE, 360);
    const height = Math.min(canvas.height / scale, 360);
    moved({ x: centre.x - width / 2, y: centre.y - height / 2, width, height });
  }
  function goTo({ x, y }, pixels = scale) {
    centre.x = Math.min(Math.max(x, REGION.x), REGION.x + REGION.width);
    centre.y = Math.min(Math.max(y, REGION.y), REGION.y + REGION.height);
    scale = Math.min(Math.max(pixels, 40), 40_000);
    changed();
  }

  new ResizeObserver(changed).observe(canvas);
  canvas.onwheel = (event) => {
    event.preventDefault();
    goTo(centre, scale * 2 ** (-event.deltaY / 400));
  };
  canvas.onpointerdown = () => dragged = 0;
  canvas.onpointermove = ({ buttons, movementX, movementY }) => {
    if (buttons === 0) return;
    dragged += Math.abs(movementX) + Math.abs(movementY);
    goTo({ x: centre.x - movementX / scale / SQUEEZE, y: centre.y + movementY / scale });
  };
  canvas.onclick = ({ offsetX, offsetY }) => {
    if (dragged > 4) return;
    let nearest, least = 30;
    for (const vehicle of all("pos")) {
      const [x, y] = toScreen(vehicle.get("pos")), distance = Math.hypot(x - offsetX, y - offsetY);
      if (distance < least) [nearest, least] = [vehicle.id, distance];
    }
    picked(nearest);
  };

  requestAnimationFrame(function draw() {
    pen.clearRect(0, 0, canvas.width, canvas.height);
    const size = Math.min(Math.max(scale / 300, 2), 8);
    pen.fillStyle = "#5ec8f0";
    for (const vehicle of all("pos")) {
      const [x, y] = toScreen(vehicle.get("pos"));
      pen.fillRect(x - size / 2, y - size / 2, size, size);
    }
    pen.strokeStyle = "#ff6b6b";
    pen.lineWidth = 3;
    for (const alarm of all("alarm")) {
      pen.beginPath();
      pen.arc(...toScreen(alarm.get("at")), 10, 0, 2 * Math.PI);
      pen.stroke();
    }
    // Vehicles report once a second, so a few frames are enough.
    setTimeout(() => requestAnimationFrame(draw), 40);
  });
  return { goTo, zoom: (factor) => goTo(centre, scale * factor) };
}
