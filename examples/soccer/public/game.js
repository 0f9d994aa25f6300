import { connect, PropertySetter, View } from "@propwire/propwire";
import { actions } from "./actions.js";
import { draw } from "./draw.js";
import { readInput } from "./input.js";
import { schema } from "./schema.js";

const $ = (id) => document.getElementById(id);

// The Back button may wake this page after its client has left.
addEventListener("pageshow", (event) => event.persisted && location.reload());

connect("./", { schema, actions }).then(play, (error) => {
  console.warn(error);
  $("banner").textContent = error.code === "room-full"
    ? "All four cars are taken."
    : "Cannot reach the game. Reload to try again.";
});

/** Gives a function that returns the sprites of a frame. */
function spritesOf({ model, roster, id }) {
  const setters = new PropertySetter();
  for (const key of ["pos", "angle", "team"]) setters.add(key, (to, value) => to[key] = value);
  const view = new View({
    create: (object) => object.get("pos") && { object },
    setters,
    interpolate: { keys: ["pos", "angle"], teleport: { pos: 5 } },
  });
  model.addListener(view);
  return (time) => {
    view.update(time);
    return [...view].map((sprite) => {
      const driver = sprite.object.get("driver"), mine = driver !== undefined && driver === id;
      const name = driver === undefined ? "Bot" : roster.get(driver)?.name ?? "Guest";
      const label = sprite.team && (mine ? "You" : name);
      return { ...sprite, mine, label, boost: sprite.object.get("boost") };
    });
  };
}

/** What the server last said of a sprite's object. */
function ghostOf({ object, team }) {
  return { team, pos: object.confirmed("pos"), angle: object.confirmed("angle") };
}

function bannerOf({ status, model }) {
  if (status === "reconnecting") return "Reconnecting…";
  if (status === "closed") return "The connection has ended. Reload to play.";
  const match = model.get("match");
  if (match.get("winner")) return `The ${match.get("winner")} team wins`;
  return match.get("kickoff") ? "Goal!" : "";
}

function play(client) {
  const sprites = spritesOf(client);
  const send = (name, payload) =>
    client.status === "connected" && client.events.emit(name, payload);
  client.events.repeat(
    "drive",
    readInput($("pitch"), { boost: () => send("boost"), ping: (at) => send("ping", at) }),
  );
  let pings = [];
  client.events.on("ping", (pos) => pings = [...pings.slice(-3), { pos, at: client.now }]);

  $("latency").oninput = () => {
    client.simulate = { delay: $("latency").valueAsNumber };
    $("lag").value = $("latency").value;
  };
  let counted = 0;
  setInterval(() => {
    $("corrections").value = client.stats.corrections - counted;
    counted = client.stats.corrections;
  }, 1000);

  requestAnimationFrame(function frame(time) {
    const live = sprites(time), { red, blue } = client.model.get("match").get("score");
    draw($("pitch"), {
      sprites: live,
      ghosts: $("ghosts").checked ? live.map(ghostOf) : [],
      pings: pings.map(({ pos, at }) => ({ pos, age: client.now - at })).filter(({ age }) =>
        age < 1800
      ),
    });
    $("red").value = red;
    $("blue").value = blue;
    $("banner").textContent = bannerOf(client);
    requestAnimationFrame(frame);
  });
}
