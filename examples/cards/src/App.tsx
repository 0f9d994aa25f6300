// The address says where the player is: nothing for the lobby, #quick, #private or #table/CODE.
import { useState, useSyncExternalStore } from "react";
import { Lobby } from "./Lobby.tsx";
import { Table } from "./Table.tsx";

function onHashChange(changed: () => void) {
  addEventListener("hashchange", changed);
  return () => removeEventListener("hashchange", changed);
}

sessionStorage.player ??= `Guest ${Math.floor(Math.random() * 9000) + 1000}`;

export function App() {
  const place = useSyncExternalStore(
    onHashChange,
    () => location.hash.slice(1),
  );
  const [name, setName] = useState<string>(sessionStorage.player);
  if (place) return <Table place={place} name={name} />;
  return (
    <Lobby
      name={name}
      rename={(name) => setName(sessionStorage.player = name)}
    />
  );
}
