import { connect, PropertySetter, replay, spectate, View } from "@propwire/propwire";
import { actions } from "./actions.js";
import { draw } from "./draw.js";
import { readInput } from "./input.js";
import { schema, TEAMS } from "./schema.js";

const $ = (id) => document.getElementById(id);

// The Back button may wake this page after its client has left.
addEventListener("pageshow", (event) => event.persisted && location.reload());

/** An error's message is written for programmers. Players get these, by its code. */
function refuse(error) {
  console.warn(error);
  $("join").inert = false;
  $("banner").textContent = {
    "no-such-room": "That match is over.",
    "room-full": "There is no place left.",
    "unauthorized": "That name cannot be used.",
  }[error.code] ?? "Cannot join. Check your name and code, and try again.";
}

const watched = new URLSearchParams(location.search).get("watch");
if (watched) spectate(`./soccer/${encodeURIComponent(watched)}`, { schema }).then(show, refuse);
else $("join").hidden = false;

$("join").onsubmit = (event) => {
  event.preventDefault();
  const code = $("party").value.trim();
  $("join").inert = true;
  connect("./soccer", {
    schema,
    actions,
    name: $("name").value,
    match: {},
    party: code ? { id: code, size: 2 } : undefined,
    remember: true,
    onQueue: ({ waiting }) =>
      $("banner").textContent = `${
        code ? "Waiting for your friend and rivals" : "Looking for players"
      }: ${waiting} in the queue`,
  }).then(play, refuse);
};

/** Gives a function that returns the sprites of a frame, for a client, spectator or playback. */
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
      const name = `${roster.get(driver)?.name ?? "Guest"} ${sprite.object.get("rating") ?? ""}`;
      const label = sprite.team && (driver === undefined ? "Bot" : name);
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
  const match = model.get("match");
  if (match?.get("winner")) return `The ${match.get("winner")} team wins`;
  if (status === "closed") return "The connection has ended";
  if (!match) return "The broadcast is about to begin";
  return match.get("kickoff") ? "Goal!" : "";
}

/** Draws the match for a player or a spectator, and after a goal its replay. */
function show(source) {
  const live = spritesOf(source);
  let pings = [], replayed;
  $("score").hidden = false;
  source.on("close", () => $("again").hidden = false);
  source.events.on("ping", (pos) => pings = [...pings.slice(-3), { pos, at: source.now }]);
  source.events.on("replay", async (clip) => {
    const playback = await replay(clip, { schema });
    replayed = spritesOf(playback);
    playback.on("end", () => playback.close());
    playback.play(0.75);
  });

  requestAnimationFrame(function frame(time) {
    const sprites = live(time), match = source.model.get("match");
    if (!match?.get("kickoff")) replayed = undefined;
    draw(
      $("pitch"),
      replayed ? { sprites: replayed(time) } : {
        sprites,
        ghosts: $("ghosts").checked ? sprites.map(ghostOf) : [],
        pings: pings.map(({ pos, at }) => ({ pos, age: source.now - at })).filter(({ age }) =>
          age < 1800
        ),
      },
    );
    for (const team of TEAMS) $(team).value = match?.getItem("score", team) ?? 0;
    $("banner").textContent = bannerOf(source) + (replayed ? " (replay)" : "");
    requestAnimationFrame(frame);
  });
}

function play(client) {
  show(client);
  const send = (name, payload) =>
    client.status === "connected" && client.events.emit(name, payload);
  const stick = readInput($("pitch"), {
    boost: () => send("boost"),
    ping: (at) => send("ping", at),
  });
  client.events.repeat("drive", stick);

  $("join").hidden = true;
  $("watch").search = `watch=${client.room.split("/")[1]}`;
  $("net").hidden = $("watch").hidden = false;
  $("latency").oninput = () => {
    client.simulate = { delay: $("latency").valueAsNumber };
    $("lag").value = $("latency").value;
  };
  let counted = 0;
  setInterval(() => {
    $("corrections").value = client.stats.corrections - counted;
    counted = client.stats.corrections;
  }, 1000);
}
