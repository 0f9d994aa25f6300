// The inspector's page for a recording. It takes the place of main.ts, in the same document.
import { printable } from "../../base/text.ts";
import { tableOf } from "../../model/model.ts";
import { replay } from "../../viewer/playback.ts";
import { sourceOf } from "../../viewer/sources.ts";
import { LOOK_INTERVAL, RECORDING } from "../contract.ts";
import { byId, setText, showIf } from "./dom.ts";
import { EventLog } from "./event_log.ts";
import { showEvents } from "./events.ts";
import { formatCount } from "./format.ts";
import { nameOf } from "./members.ts";
import { Objects } from "./objects.ts";
import { RecordedScene } from "./recorded_scene.ts";
import { Timeline } from "./timeline.ts";

async function show(url: URL): Promise<void> {
  const [playback, source] = await Promise.all([replay(url), sourceOf(url)]);
  const scene = new RecordedScene(playback.model), objects = new Objects(() => {});
  const log = new EventLog(source, tableOf(playback.model).rules, playback.startedAt);
  const timeline = new Timeline(playback);
  let shown = { position: NaN, at: -Infinity }, reading = false;

  const members = () => Array.from(playback.roster.values());

  async function readEvents(position: number): Promise<void> {
    reading = true;
    await log.moveTo(position).catch((error) => timeline.report(error));
    showEvents(log.events, members());
    reading = false;
  }

  function frame(now: number): void {
    requestAnimationFrame(frame);
    const { position, playing } = playback;
    // The map glides from one look to the next, as it does for a live room.
    if (playing ? now - shown.at >= LOOK_INTERVAL : position !== shown.position) {
      shown = { position, at: now };
      objects.update(scene, now, !playing);
      objects.map.update(scene.summary.keys, now);
      const names = members().slice(0, 50).map(nameOf).join(", ");
      const count = formatCount(playback.roster.size, "member");
      setText(byId("present"), names === "" ? count : `${count}: ${names}`);
    }
    if (!reading && log.position !== shown.position) readEvents(shown.position);
    objects.map.frame(now);
    timeline.draw();
  }

  for (const id of ["room", "timeline"]) showIf(id, true);
  requestAnimationFrame(frame);
}

const name = printable(new URLSearchParams(location.search).get("file") ?? "recording");
document.title = `${name} · propwire inspector`;
document.body.classList.add("replay");
setText(byId("host"), name);
setText(byId("no-events"), "No events in the last ten seconds.");
showIf("app", true);
show(new URL(RECORDING, location.href)).catch((error) => {
  setText(byId("status"), "Failed");
  setText(byId("no-room-title"), "This recording cannot be played");
  setText(byId("no-room-text"), error.message);
  showIf("no-room", true);
});
