import type { Model } from "@propwire/propwire/browser";
import { useClient, useProperty, useQuery } from "@propwire/propwire/react";
import { useEffect, useState } from "react";
import { Card } from "./Card.tsx";
import { shown } from "./names.ts";

export function Lobby(
  { name, rename }: { name: string; rename(name: string): void },
) {
  const [attempt, setAttempt] = useState(0);
  return (
    <main className="lobby">
      <div className="fan" aria-hidden>
        {["8♠", "8♥", "8♣", "8♦"].map((card) => (
          <Card
            key={card}
            card={card}
          />
        ))}
      </div>
      <h1>Eights</h1>
      <p>
        Follow the suit or the rank. An eight fits anything. The first empty hand wins.
      </p>
      <section className="panel">
        <label>
          Your name
          <input
            value={name}
            maxLength={16}
            onChange={(event) => rename(event.target.value)}
          />
        </label>
        <div className="choices">
          <a className="button gold" href="#quick">Quick match</a>
          <a className="button" href="#private">Invite a friend</a>
        </div>
        <h2>Tables</h2>
        <Tables
          key={attempt}
          again={attempt > 0}
          retry={() => setAttempt(attempt + 1)}
        />
      </section>
    </main>
  );
}

/** A lobby's client cannot resume after a restart. `retry` mounts this anew, and so joins anew. */
function Tables({ again, retry }: { again: boolean; retry(): void }) {
  const { client, status } = useClient("/play/lobby");
  const tables = useQuery(client?.model);
  useEffect(() => {
    if (status !== "closed") return;
    const timer = setTimeout(retry, 1000);
    return () => clearTimeout(timer);
  }, [status]);
  // Without a link, the mirror may show tables that are gone.
  if (status !== "connected") {
    return (
      <p className="quiet" role="status">
        {status === "connecting" && !again ? "Looking…" : "Cannot reach the game. Trying again…"}
      </p>
    );
  }
  return (
    <ul>
      {tables.map(({ id }) => <Listed key={id} model={client.model} id={id} />)}
      {tables.length === 0 && <li className="quiet">None yet. Open one!</li>}
    </ul>
  );
}

function Listed({ model, id }: { model: Model; id: string }) {
  const listing = useProperty(model, id, "listing") as
    | { players?: string[] }
    | undefined;
  const players = listing?.players ?? [];
  return (
    <li>
      {players.map(shown).join(" and ") || "An empty table"}
      {players.length < 2
        ? <a href={`#${id}`}>Sit down</a>
        : <span className="quiet">Playing</span>}
    </li>
  );
}
