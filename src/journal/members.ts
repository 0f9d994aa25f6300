// A member within a record.

import type { Reader } from "../base/reader.ts";
import type { Writer } from "../base/writer.ts";
import type { StoredMember } from "../room/storage/types.ts";
import { anyCodec } from "../schema/codecs/any.ts";
import { storableAuth } from "./auth.ts";

const ADMIN = 1, NAME = 2, TOKEN = 4, AUTH = 8, UNRESUMABLE = 16;

export function writeMember(writer: Writer, member: StoredMember): void {
  const { name, token } = member;
  const auth = storableAuth(member.auth);
  writer.uint(member.id);
  writer.byte(
    (member.admin ? ADMIN : 0) | (name === undefined ? 0 : NAME) |
      (token === undefined ? 0 : TOKEN) | (auth === undefined ? 0 : AUTH) |
      (member.resumable === false ? UNRESUMABLE : 0),
  );
  writer.uint(member.handled);
  writer.text(member.address);
  writer.blob(member.secret);
  if (name !== undefined) writer.text(name);
  if (token !== undefined) writer.blob(token);
  if (auth !== undefined) anyCodec.write(writer, auth);
  writer.uint(member.watching.length);
  for (const zone of member.watching) writer.text(zone);
}

export function readMember(reader: Reader): StoredMember {
  const id = reader.uint();
  const flags = reader.byte();
  const handled = reader.uint();
  const address = reader.text();
  const secret = new Uint8Array(reader.blob());
  const name = flags & NAME ? reader.text() : undefined;
  const token = flags & TOKEN ? new Uint8Array(reader.blob()) : undefined;
  // A held value is frozen, and what `authenticate` returned was not.
  const auth = flags & AUTH ? structuredClone(anyCodec.read(reader)) : undefined;
  const watching: string[] = [];
  for (let left = reader.uint(); left > 0; left--) watching.push(reader.text());
  const admin = (flags & ADMIN) !== 0;
  const member = { id, name, address, auth, admin, secret, token, handled, watching };
  return flags & UNRESUMABLE ? { ...member, resumable: false } : member;
}
