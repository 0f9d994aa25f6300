// What remote messages keep in a room's ledger. Values are CBOR, as `t.any()` has it.
//
// A route is one run of numbered events from one sender to one room, under a random id.
//
//   "r ROUTE"        { to, last }     in the sender, until the receiver has forgotten the route.
//                                     `last` is the number of the last event that has arrived
//   "e ROUTE NUMBER" Letter           in the sender, until it has arrived
//   "h ROUTE"        NUMBER           in the receiver: the last that it has handled

export const ROUTE = "r ", EVENT = "e ", HANDLED = "h ";

export interface RouteEntry {
  readonly to: string;
  readonly last: number;
}

/** An event or a call. `own` marks the library's, which no handler of a program hears. */
export interface Letter {
  readonly name: string;
  readonly value: Uint8Array;
  readonly own?: true;
}
