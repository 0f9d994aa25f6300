import { connect, PropertySetter, View } from "/propwire.js";
import { colourOf, draw, Sprite } from "./draw.js";
import { claimGems } from "./shared.js";

const $ = (id) => document.getElementById(id);

/** Names and chat come from other people, so they go into the page as text, never as HTML. */
function element(tag, colour, ...children) {
  const node = document.createElement(tag);
  node.style.color = colour;
  node.append(...children);
  return node;
}

$("join").onsubmit = (event) => {
  event.preventDefault();
  $("join").inert = true;
  // No schema is given: the server sends its own.
  connect("/", { name: $("name").value }).then(play, (error) => {
    $("refusal").textContent = error.message;
    $("join").inert = false;
  });
};

function play(client) {
  const me = client.model.get(`player-${client.id}`);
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
    interpolate: { keys: ["pos"], delay: 60, teleport: 120 },
  });
  client.model.addListener(view);

  // The text around the stage needs no targets, so a plain listener does.
  client.model.addListener({
    objectDestroyed: (object) => object.get("score") !== undefined && showBoard(),
    propertyChanged(object, key, value) {
      if (key === "score") showBoard();
      if (key === "clock") $("clock").textContent = value;
      if (key === "result") $("banner").textContent = value ?? "";
      if (key === "state" && object === me) $("dash").disabled = value !== "ready";
    },
  });
  function showBoard() {
    const cards = [...client.model].filter((object) => object.get("score") !== undefined);
    cards.sort((a, b) => b.get("score") - a.get("score"));
    $("board").replaceChildren(...cards.map((card) => {
      const score = element("b", "white", card.get("score"));
      const row = element("li", colourOf(card.owner), nameOf(card.owner), score);
      row.classList.toggle("me", card.owner === client.id);
      return row;
    }));
  }
  client.on("disconnect", () => $("banner").textContent = "Reconnecting…");
  client.on("reconnect", () => $("banner").textContent = client.model.get("round").get("result"));
  client.on(
    "close",
    ({ reason }) => $("banner").textContent = `Closed (${reason}): reload to play`,
  );

  function showChat(text, from) {
    $("log").append(element("p", "", element("b", colourOf(from), nameOf(from)), " ", text));
    if ($("log").children.length > 6) $("log").firstChild.remove();
  }
  client.events.on("chat", showChat);
  $("chat").onsubmit = (event) => {
    event.preventDefault();
    const text = $("say").value.trim();
    if (text) {
      client.events.emit("chat", text);
      showChat(text, client.id); // The server relays it only to the others.
    }
    $("say").value = "";
    $("say").blur();
  };

  const steering = readInput(() => client.status === "connected" && client.events.emit("dash"));
  $("join").hidden = true;
  $("hud").hidden = false;
  requestAnimationFrame(function frame(time) {
    if (client.status === "connected") {
      me.set("steer", steering()); // An equal value is no change, and sends nothing.
      claimGems(client);
    }
    view.update(time);
    vanishing = vanishing.filter((sprite) => sprite.progress(time) < 1);
    draw($("stage"), [...view, ...vanishing], view.get(me.id), time);
    requestAnimationFrame(frame);
  });
}

/** Listens to the keys and the pointer. Returns a function that says where the player is heading. */
function readInput(dash) {
  const keys = new Set();
  let pointer;
  onkeydown = (event) => {
    if (event.target === $("say")) return;
    keys.add(event.code);
    if (event.code === "Space") dash();
    if (event.key === "Enter") $("say").focus();
    if (event.key === "Enter" || event.code === "Space") event.preventDefault();
  };
  onkeyup = (event) => keys.delete(event.code);
  onblur = () => keys.clear();
  $("dash").onpointerdown = dash;
  const stage = $("stage");
  stage.onpointerdown =
    stage.onpointermove =
    stage.onpointerup =
    stage.onpointerleave =
      (event) => {
        const { x, y, buttons } = event;
        pointer = buttons
          ? { x: (x - innerWidth / 2) / 50, y: (y - innerHeight / 2) / 50 }
          : undefined;
      };
  const held = (...codes) => Number(codes.some((code) => keys.has(code)));
  return () =>
    pointer ?? {
      x: held("ArrowRight", "KeyD") - held("ArrowLeft", "KeyA"),
      y: held("ArrowDown", "KeyS") - held("ArrowUp", "KeyW"),
    };
}
