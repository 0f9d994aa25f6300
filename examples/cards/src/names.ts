// A member's name is unique in its room, and matching keeps two of one name apart. Players may well
// choose the same, so each page adds a tag that is never shown.
const TAG = Math.random().toString(36).slice(2, 10);

export const tagged = (name: string) => `${name.replace(/\p{Cc}/gu, " ")}#${TAG}`;

export const shown = (name = "") => name.replace(/#\w*$/, "").trim() || "Guest";
