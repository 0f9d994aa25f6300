// The little HTTP that a port needs to turn a browser away in words that it can read.
import { toUtf8 } from "../../base/text.ts";

const REASONS = { 400: "Bad Request", 403: "Forbidden", 503: "Service Unavailable" };

/** A request starts with a method in capitals or an empty line, and neither the preamble nor TLS does. */
export function looksLikeHttp([first]: Uint8Array): boolean {
  return (first >= 65 && first <= 90) || first === 13 || first === 10;
}

/** A whole response of one line of text, after which the link is to be closed. */
export function lastResponse(status: keyof typeof REASONS, text: string): Uint8Array {
  return toUtf8(
    `HTTP/1.1 ${status} ${REASONS[status]}\r\nContent-Type: text/plain; charset=utf-8\r\n` +
      `Content-Length: ${toUtf8(text).length + 1}\r\nConnection: close\r\n\r\n${text}\n`,
  );
}
