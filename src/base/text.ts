// UTF-8, and users' text made safe for messages and logs.
import { FROM_ANOTHER_COPY, isForeign } from "./copies.ts";

// Control characters, line separators and direction overrides: what could forge a log line or
// steer a terminal.
// deno-lint-ignore no-control-regex
const UNSAFE = /[\u0000-\u001f\u007f-\u009f\u2028\u2029\u202a-\u202e\u2066-\u2069]/g;

/** `text` with everything that a terminal would act on written as a JSON escape. */
export function printable(text: string): string {
  return text.replace(UNSAFE, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

/** `text` in quotes, shortened and printable, for a message or a log line. */
export function quote(text: string): string {
  return printable(JSON.stringify(text.length > 80 ? `${text.slice(0, 80)}…` : text));
}

/** A short, printable picture of any value, for a message or a log line. */
export function show(value: unknown, depth = 2): string {
  if (typeof value === "string") return quote(value);
  if (typeof value === "bigint") return `${value}n`.replace(/^(.{40}).+/, "$1…");
  if (typeof value === "function") return "a function";
  if (typeof value === "symbol") return "a symbol";
  if (typeof value !== "object" || value === null) return Object.is(value, -0) ? "-0" : `${value}`;
  if (isForeign(value)) return `one ${FROM_ANOTHER_COPY}`;
  if (value instanceof Uint8Array) return `${value.length} bytes`;
  if (Array.isArray(value)) {
    if (depth === 0) return "[…]";
    const items = value.slice(0, 5).map((item) => show(item, depth - 1));
    return `[${items.join(", ")}${value.length > 5 ? ", …" : ""}]`;
  }
  const kind = Object.getPrototypeOf(value)?.constructor?.name;
  const prefix = typeof kind === "string" && kind !== "Object" ? `${printable(kind)} ` : "";
  if (depth === 0) return `${prefix}{…}`;
  const entries = Object.entries(value);
  const fields = entries.slice(0, 5).map(([key, item]) =>
    `${/^\w{1,40}$/.test(key) ? key : quote(key)}: ${show(item, depth - 1)}`
  );
  if (entries.length > 5) fields.push("…");
  return fields.length === 0 ? `${prefix}{}` : `${prefix}{ ${fields.join(", ")} }`;
}

/** Whether `value` is a string that UTF-8 can carry: one without half a surrogate pair. */
export function isText(value: unknown): value is string {
  return typeof value === "string" && value.isWellFormed();
}

const encoder = new TextEncoder();

export function toUtf8(text: string): Uint8Array<ArrayBuffer> {
  return encoder.encode(text);
}

export function toHex(bytes: Uint8Array): string {
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
}

/** How many bytes well-formed `text` takes in UTF-8. */
export function utf8Length(text: string): number {
  let bytes = text.length;
  // The engine searches long text several times as fast as a loop reads it.
  if (bytes > 256 && !/[\u0080-\uffff]/.test(text)) return bytes;
  for (let i = 0; i < text.length; i++) {
    const unit = text.charCodeAt(i);
    if (unit >= 0x80) bytes += unit < 0x800 || (unit & 0xf800) === 0xd800 ? 1 : 2;
  }
  return bytes;
}
