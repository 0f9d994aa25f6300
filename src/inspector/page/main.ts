// The inspector's page. It uses the same client as any other page, loaded from the server.
import type { Listing } from "../contract.ts";
import { byId, setAttribute, setText, showIf } from "./dom.ts";
import { formatRoom } from "./format.ts";
import { Panels } from "./panels.ts";
import { explainAbsence, linkTo, namedRoom, showCommands, showQueues, showRooms } from "./rooms.ts";
import { type LobbyClient, Session } from "./session.ts";

const STATES = {
  connecting: "Connecting",
  locked: "Locked",
  live: "Live",
  reconnecting: "Reconnecting…",
};

const { connect } = await import(new URL("../propwire.js", location.href).href);
const session = new Session(connect);
const panels = new Panels(session);
let locked = false;
let listed: { lobby?: LobbyClient; ticks?: number; hash?: string; room?: Listing } = {};

function updateRooms(lobby: LobbyClient): void {
  const { ticks } = lobby.stats;
  if (lobby === listed.lobby && ticks === listed.ticks && location.hash === listed.hash) return;
  const { rooms } = session;
  const name = namedRoom() ?? rooms[0]?.name;
  const room = rooms.find((room) => room.name === name);
  // The choice is pinned, so that the page does not jump to a room that opens later.
  if (room?.serial !== undefined && namedRoom() === undefined) {
    history.replaceState(null, "", linkTo(name));
  }
  listed = { lobby, ticks, hash: location.hash, room };
  document.title = `${room ? `${formatRoom(name)} · ` : ""}propwire inspector`;
  showRooms(rooms, name);
  showQueues(session.queues);
  explainAbsence(name, room);
  showCommands(name ?? "");
}

function frame(now: number): void {
  requestAnimationFrame(frame);
  const { lobby, live } = session;
  const state = locked ? "locked" : !lobby ? "connecting" : live ? "live" : "reconnecting";
  if (lobby !== undefined) updateRooms(lobby);
  session.follow(listed.room?.serial);
  setAttribute(document.body, "data-state", state);
  setText(byId("status"), STATES[state]);
  showIf("app", lobby !== undefined);
  showIf("room", session.scene !== undefined);
  showIf("no-room", session.scene === undefined && listed.room?.serial === undefined);
  if (lobby !== undefined) showIf("login", false);
  panels.frame(session.scene, listed.room?.name, now);
}

async function enter(password?: string): Promise<void> {
  const field = byId<HTMLInputElement>("password");
  const fields = byId<HTMLFieldSetElement>("login-fields");
  locked = false;
  fields.disabled = true;
  const { code, message } = await session.run(password);
  locked = true;
  fields.disabled = false;
  field.value = "";
  // Being asked for a password is no error.
  setText(byId("login-error"), code === "bad-password" && password === undefined ? "" : message);
  showIf("login-fields", code !== "unauthorized");
  showIf("login", true);
  field.focus();
}

byId("login").addEventListener("submit", (event) => {
  event.preventDefault();
  enter(byId<HTMLInputElement>("password").value);
});
setText(byId("host"), location.host);
requestAnimationFrame(frame);
enter();
