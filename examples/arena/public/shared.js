// Plain JavaScript, so that the server, the bots and the page can all import it.

/** The radius of the arena. */
export const RADIUS = 900;
/** How far a player is sure to see along each axis. */
export const SIGHT = 600;
/** How near a gem must be to be claimed. */
export const REACH = 48;

export const distance = (a, b) => Math.hypot(a.x - b.x, a.y - b.y);

const asked = new WeakSet();

/** Asks for each gem within reach. Nothing changes here unless the server says yes. */
export function claimGems(client) {
  const me = client.model.get(`player-${client.id}`);
  for (const gem of client.model) {
    if (gem.get("kind") !== "gem" || asked.has(gem)) continue;
    if (distance(gem.get("pos"), me.get("pos")) > REACH) continue;
    asked.add(gem);
    client.propose((draft) => draft.set(gem.id, "taker", client.id)).then(() => asked.delete(gem));
  }
}
