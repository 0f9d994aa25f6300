// What JetStream's refusals mean, and what whoever runs it can do about each.
import { JetStreamApiError } from "npm:@nats-io/jetstream@3.4.0";
import { PermissionViolationError } from "npm:@nats-io/transport-node@3.4.0";
import { messageOf, PropwireError } from "../../base/errors.ts";
import { storeFailed } from "../../journal/failure.ts";

const ACCOUNT_FULL = 10002;
const NO_PEERS = 10005;
const NO_LEADER = 10008;
const SERVER_FULL = 10023;
const ACCOUNT_WITHOUT_JETSTREAM = 10039;
const CANNOT_RESERVE = 10047;
export const NOT_CLUSTERED = 10074;
const NOT_STORED = 10077;
const MAX_BYTES_REQUIRED = 10113;
const STREAM_OFFLINE = 10118;
const NO_TIER = 10120;
const MAX_BYTES_TOO_HIGH = 10122;

const LOWER_MAX_BYTES = "Lower the option maxBytes, or give the account or the server more storage";
const ADVICE: Record<number, string | undefined> = {
  [NO_PEERS]: "Start more NATS servers, or set the option replicas to the number that have space",
  [ACCOUNT_WITHOUT_JETSTREAM]: "Enable it in NATS's configuration, or log in to another account",
  [CANNOT_RESERVE]: LOWER_MAX_BYTES,
  [NOT_CLUSTERED]: "Leave the option replicas out",
  [MAX_BYTES_REQUIRED]: "Set the option maxBytes to the most that the rooms may take",
  [NO_TIER]: "Set the option replicas to a number that the account has limits for",
  [MAX_BYTES_TOO_HIGH]: LOWER_MAX_BYTES,
};

/** The client's error for a request that nobody takes, and for an account without JetStream. */
function isNotEnabled(error: unknown): error is Error {
  return error instanceof Error && error.name === "JetStreamNotEnabled";
}

function codeOf(error: unknown): number | undefined {
  const answer = isNotEnabled(error) ? error.cause : error;
  return answer instanceof JetStreamApiError ? answer.code : undefined;
}

/** Whether JetStream answered with one of these error codes. */
export function hasCode(error: unknown, ...codes: number[]): boolean {
  return codes.includes(codeOf(error)!);
}

/** Whether a message was refused because its stream, the account or the server is at a limit. */
export function lacksSpace(error: unknown): boolean {
  return hasCode(error, ACCOUNT_FULL, SERVER_FULL) ||
    (hasCode(error, NOT_STORED) && /maximum (bytes|messages)|no space/.test(messageOf(error)));
}

/** Silence may pass, as may an election or overload. Any other answer would be given again. */
export function mayPass(error: unknown): boolean {
  if (error instanceof JetStreamApiError && error.status === 429) return true;
  if (codeOf(error) !== undefined) return hasCode(error, NO_LEADER, NO_PEERS, STREAM_OFFLINE);
  const cause = (error as Error).cause ?? error;
  return !(error instanceof PropwireError || cause instanceof PermissionViolationError);
}

/** The error for a request that is not tried again. */
export function explain(error: unknown): PropwireError {
  const code = codeOf(error);
  if (code === undefined && isNotEnabled(error)) {
    return storeFailed(
      "NATS does not answer: no JetStream takes the request. Check that it runs with -js; " +
        "for one beyond a leaf node, check the option domain",
      error,
    );
  }
  const advice = ADVICE[code!];
  const what = mayPass(error) && !advice ? "NATS does not answer" : "NATS refused a request";
  return storeFailed(`${what}: ${messageOf(error)}${advice ? `. ${advice}` : ""}`, error);
}
