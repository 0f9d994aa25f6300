import { connect, PropertySetter, View } from "@propwire/propwire";
import { colourOf, draw, Sprite, unitsPerPixel } from "./draw.js";
import { actions, prediction } from "./shared.js";

const $ = (id) => document.getElementById(id);

/** Names and chat come from other people, so they go into the page as text, never as HTML. */
function element(tag, colour, ...children) {
  const node = document.createElement(tag);
  node.style.color = colour;
  node.append(...children);
  return node;
}

// An error's message is written for programmers. Players get these, by its code.
const REFUSALS = {
  "name-taken": "That name is in use. Choose another.",
  "unauthorized": "That name cannot be used. Choose another.",
  "limit-exceeded": "The game is too busy. Try again in a moment.",
};
const ENDINGS = {
  "server-closed": "The game has shut down.",
  "dismissed": "You were removed from the game.",
  "replaced": "Someone else has joined under your name.",
};

// The Back button may wake this page after its client has left.
addEventListener("pageshow", (event) => event.persisted && location.reload());

$("join").onsubmit = (event) => {
  event.preventDefault();
  $("join").inert = true;
  $("refusal").textContent = "";
  // No schema is given: the server sends its own.
  connect("./", { name: $("name").value, actions }).then(play, (error) => {
    console.warn(error);
    $("refusal").textContent = REFUSALS[error.code] ??
      "Cannot reach the game. Check your connection and try again.";
    $("join").inert = false;
    $("name").focus();
  });
};

function play(client) {
  const me = `player-${client.id}`, round = client.model.get("round");
  const nameOf = (id) => client.roster.get(id)?.name ?? "Guest";
  let vanishing = [];
  const view = new View({
    create(object) {
      if (!object.get("kind")) return;
      return new Sprite(object.get("kind"), object.owner, nameOf(object.owner));
    },
    destroy(sprite, object) {
      // A destroyed object can still be read, so a gem can fly to whoever won it.
      sprite.vanish(view.get(`player-${object.get("taker")}`));
      vanishing.push(sprite);
    },
    setters: new PropertySetter()
      .add("pos", "moveTo")
      .add("state", "setState")
      .add("worth", (sprite, worth) => sprite.worth = worth),
    interpolate: { keys: ["pos"] },
  });
  client.model.addListener(view);

  // The text around the stage needs no targets, so a plain listener does.
  client.model.addListener({
    propertyChanged(_, key, value) {
      if (key === "scores") showBoard(value);
      if (key === "result") $("banner").textContent = value ?? "";
    },
  });
  function showBoard(scores) {
    const ranked = Object.entries(scores).sort((a, b) => b[1] - a[1]);
    $("board").replaceChildren(...ranked.map(([key, score]) => {
      const id = Number(key);
      const row = element("li", colourOf(id), nameOf(id), element("b", "white", score));
      row.classList.toggle("me", id === client.id);
      return row;
    }));
  }
  client.on("disconnect", () => $("banner").textContent = "Reconnecting…");
  client.on("reconnect", () => $("banner").textContent = round.get("result"));
  client.on("close", ({ reason }) => {
    $("banner").textContent = `${ENDINGS[reason] ?? "The connection was lost."} Reload to play.`;
  });

  function showChat(text, from, note = "") {
    $("log").append(element("p", "", element("b", colourOf(from), nameOf(from)), " ", text, note));
    if ($("log").children.length > 6) $("log").firstChild.remove();
  }
  /** The server relays a line only to the others. While the link is down, it waits in a queue. */
  async function say(text) {
    const note = element("small", "", " sending…");
    showChat(text, client.id, note);
    try {
      client.events.emit("chat", text);
      await client.sync();
      note.remove();
    } catch {
      note.textContent = " not sent";
    }
  }
  client.events.on("chat", (text, from) => showChat(text, from));
  $("chat").onsubmit = (event) => {
    event.preventDefault();
    const text = $("say").value.trim();
    if (text) say(text);
    $("say").value = "";
    $("say").blur();
  };

  $("net").oninput = () => {
    client.simulate = { delay: $("latency").valueAsNumber };
    $("lag").value = $("latency").value;
    prediction.on = $("predict").checked;
  };
  client.on("denied", () => {}); // A shot too soon after the last is simply lost.
  const steering = readInput(({ x, y }) => {
    const camera = view.get(me), aim = { x: camera.x + x, y: camera.y + y };
    if (client.status === "connected") client.events.emit("fire", aim);
  });
  client.events.repeat("move", steering);
  $("join").hidden = true;
  $("hud").hidden = false;
  requestAnimationFrame(function frame(time) {
    $("clock").textContent = Math.max(0, Math.ceil((round.get("endsAt") - client.now) / 1000));
    view.update(time);
    vanishing = vanishing.filter((sprite) => sprite.progress(time) < 1);
    draw($("stage"), [...view, ...vanishing], view.get(me), time);
    requestAnimationFrame(frame);
  });
}

/** Listens to the keys and the pointer. Returns a function that gives the player's heading, if any. */
function readInput(fire) {
  const keys = new Set(), stage = $("stage");
  // The first finger that moves steers until it lifts, so that others are free to shoot.
  let finger;
  onkeydown = (event) => {
    if (event.target === $("say")) return;
    keys.add(event.code);
    if (event.key === "Enter") $("say").focus();
    if (/^(Enter|Arrow)/.test(event.key)) event.preventDefault();
  };
  onkeyup = (event) => keys.delete(event.code);
  onblur = () => keys.clear();
  const offset = ({ x, y }) => ({
    x: (x - innerWidth / 2) * unitsPerPixel(),
    y: (y - innerHeight / 2) * unitsPerPixel(),
  });
  stage.onpointerdown = (event) => fire(offset(event));
  stage.onpointermove = (event) => {
    if (event.pointerType !== "touch" || (finger && finger.id !== event.pointerId)) return;
    finger = { id: event.pointerId, heading: offset(event) };
  };
  stage.onpointerleave = ({ pointerId }) => {
    if (finger?.id === pointerId) finger = undefined;
  };
  const held = (...codes) => Number(codes.some((code) => keys.has(code)));
  return () => {
    const x = held("ArrowRight", "KeyD") - held("ArrowLeft", "KeyA");
    const y = held("ArrowDown", "KeyS") - held("ArrowUp", "KeyW");
    return finger?.heading ?? (x || y ? { x, y } : undefined);
  };
}
