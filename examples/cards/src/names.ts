// A member's name is unique in its room, and matching keeps two of one name apart. Players may well
// choose the same, so each adds a tag that is never shown.
import { useEffect, useState } from "react";

/** The name to join under. Its tag is stored while at a table: a reload needs it for the seat. */
export function useTagged(name: string): string {
  const [tag] = useState<string>(() => sessionStorage.tag ?? Math.random().toString(36).slice(2));
  useEffect(() => {
    sessionStorage.tag = tag;
    // A tab that is duplicated in the lobby gets a copy of the storage, and is another player.
    return () => sessionStorage.removeItem("tag");
  }, [tag]);
  return `${name.replace(/\p{Cc}/gu, " ")}#${tag}`;
}

export const shown = (name = "") => name.replace(/#\w*$/, "").trim() || "Guest";
