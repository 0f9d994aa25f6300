import type { Client } from "@propwire/propwire/browser";
import { useClient, useProperty, useRoster } from "@propwire/propwire/react";
import { useEffect, useState } from "react";
import { actions, fits, schema, seatOf, TURN_TIME } from "../game/rules.ts";
import { Card } from "./Card.tsx";
import { shown, useTagged } from "./names.ts";
import { explain, NO_TABLE } from "./trouble.ts";

type Props = { client: Client<typeof schema> };

export function Table({ place, name }: { place: string; name: string }) {
  const match = ["quick", "private"].includes(place) ? { open: place === "quick" } : undefined;
  const named = /^table\/\w{1,32}$/.test(place) ? `/play/${place}` : undefined;
  const url = match ? "/play/table" : named;
  const { client, status, error } = useClient(
    url,
    {
      schema,
      actions,
      name: useTagged(name),
      match,
      remember: sessionStorage,
    },
  );
  return (
    <main className="table">
      <nav>
        <a href="#">← Lobby</a>
        {status === "reconnecting" && <span role="status">Reconnecting…</span>}
      </nav>
      {client && status !== "closed"
        ? <Game client={client} />
        : status === "connecting"
        ? <p className="panel" role="status">Finding a seat…</p>
        : (
          <section className="panel">
            <p role="alert">
              {url ? explain(error?.code, client !== undefined) : NO_TABLE}
            </p>
            <a className="button gold" href="#">Find a game</a>
          </section>
        )}
    </main>
  );
}

function Game({ client }: Props) {
  const roster = useRoster(client);
  const me = roster.find(({ id }) => id === client.id)!;
  const rival = roster.find(({ id }) => id !== client.id);
  const [gone, setGone] = useState<string>();
  useEffect(() => client.on("leave", ({ name }) => setGone(shown(name))), [client]);
  if (rival === undefined) return <Invitation client={client} gone={gone} />;
  return (
    <>
      <section className="side rival">
        <Player client={client} {...rival} />
        <Backs client={client} id={rival.id} />
      </section>
      <Middle client={client} />
      <section className="side mine">
        <Hand client={client} />
        <Player client={client} {...me} />
      </section>
    </>
  );
}

/** `gone` is the name of the last rival, if there was one. */
function Invitation({ client, gone }: Props & { gone?: string }) {
  const link = new URL(`#${client.room}`, location.href).href;
  return (
    <section className="panel">
      {gone && <p role="alert">{gone} has left the table, so that game is over.</p>}
      <h2>Waiting for a second player</h2>
      <label>
        Send this link to a friend
        <input
          readOnly
          value={link}
          onFocus={(event) => event.target.select()}
        />
      </label>
    </section>
  );
}

function Player(
  { client, id, name, connected }: Props & {
    id: number;
    name?: string;
    connected: boolean;
  },
) {
  const wins = useProperty(client.model, seatOf(id), "wins");
  const moving = useProperty(client.model, "round", "turn") === id;
  return (
    <div className={`player ${moving ? "moving" : ""}`}>
      <b>{shown(name)}{id === client.id && " (you)"}</b>
      <span className="quiet">{connected ? `${wins} won` : "away"}</span>
      {moving && <Timer client={client} />}
    </div>
  );
}

/** The deadline is on the room's clock, so both screens count down alike. */
function Timer({ client }: Props) {
  const endsAt = useProperty(client.model, "round", "endsAt") ?? 0;
  const [now, setNow] = useState(client.now);
  useEffect(() => {
    const timer = setInterval(() => setNow(client.now), 50);
    return () => clearInterval(timer);
  }, [client]);
  const left = Math.max(0, Math.min(endsAt - now, TURN_TIME));
  const ring = `conic-gradient(var(--gold) ${left / TURN_TIME}turn, #fff2 0)`;
  return (
    <time role="timer" style={{ background: ring }}>
      <span>{Math.ceil(left / 1000)}</span>
    </time>
  );
}

function Backs({ client, id }: Props & { id: number }) {
  const length = useProperty(client.model, seatOf(id), "cards") ?? 0;
  return (
    <div className="hand" role="img" aria-label={`${length} cards`}>
      {Array.from({ length }, (_, i) => (
        <div key={i}>
          <Card />
        </div>
      ))}
    </div>
  );
}

function Middle({ client }: Props) {
  const { model, events, id } = client;
  const top = useProperty(model, "round", "top");
  const mine = useProperty(model, "round", "turn") === id;
  const winner = useProperty(model, "round", "winner");
  if (winner !== undefined) {
    return (
      <section className="panel result">
        <h2>{winner === id ? "You win!" : "You lose"}</h2>
        <button
          type="button"
          className="button gold"
          onClick={() => events.emit("again")}
        >
          Play again
        </button>
      </section>
    );
  }
  return (
    <section className="middle">
      <button
        type="button"
        aria-label="Draw"
        disabled={!mine}
        onClick={() => events.emit("draw")}
      >
        <Card />
      </button>
      <div className="pile">
        <Card key={top} card={top} />
      </div>
      <p role="status">
        {mine ? "Your turn: play a card, or draw one" : "Waiting for their move"}
      </p>
    </section>
  );
}

function Hand({ client }: Props) {
  const { model, events, id } = client;
  const hand = useProperty(model, seatOf(id), "hand") ?? [];
  const top = useProperty(model, "round", "top");
  const mine = useProperty(model, "round", "turn") === id;
  return (
    <div className="hand">
      {hand.map((card) => (
        <button
          type="button"
          key={card}
          disabled={!mine || !fits(card, top!)}
          onClick={() => events.emit("play", card)}
        >
          <Card card={card} />
        </button>
      ))}
    </div>
  );
}
