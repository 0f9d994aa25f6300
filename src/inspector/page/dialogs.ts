// The dialogs that edit a property and dismiss a member.
import { messageOf } from "../../base/errors.ts";
import { printable, quote } from "../../base/text.ts";
import type { MemberInfo } from "../contract.ts";
import { byId, setText } from "./dom.ts";
import { formatType } from "./format.ts";
import { nameOf } from "./members.ts";
import type { Scene } from "./scene.ts";
import type { Session } from "./session.ts";

type Asker = Pick<Session, "ask">;

/** Makes a request. It resolves to a question, if the user has one to answer first. */
type Request = () => Promise<string | void>;

/** Counts the dialogs opened, so that a late answer to one is not shown in the next. */
let openings = 0;

/** Opens a dialog. Returns a function that makes a request, and closes the dialog if it succeeds. */
function open(name: string, title: string): (request: Request) => Promise<void> {
  const dialog = byId<HTMLDialogElement>(name);
  const opening = ++openings;
  let waiting = false;
  const show = (text: string) => {
    setText(byId(`${name}-error`), text);
    dialog.ariaBusy = `${waiting}`;
    // What has been sent cannot be called back.
    setText(byId(`${name}-cancel`), waiting ? "Close" : "Cancel");
  };
  setText(byId(`${name}-title`), title);
  show("");
  byId(`${name}-cancel`).onclick = () => dialog.close();
  dialog.showModal();
  return async (request) => {
    if (waiting) return;
    waiting = true;
    show("Sent. Waiting for the server…");
    const words = await request().catch(messageOf);
    waiting = false;
    if (opening !== openings) return;
    if (words) show(words);
    else dialog.close();
  };
}

function onSubmit(name: string, action: () => void): void {
  byId(`${name}-form`).onsubmit = (event) => {
    event.preventDefault();
    action();
  };
}

export function closeDialogs(): void {
  for (const dialog of document.querySelectorAll("dialog")) dialog.close();
}

/** Lets the user change a property. With no `key`, the user names one. */
export async function editProperty(
  session: Asker,
  { serial: room, summary }: Scene,
  id: string,
  key: string | undefined,
): Promise<void> {
  // The table rounds and shortens, so the text to edit comes from the server.
  let text: string | undefined, problem = "";
  try {
    if (key !== undefined) text = await session.ask("read", { room, id, key });
  } catch (error) {
    problem = messageOf(error);
  }
  const keyField = byId<HTMLInputElement>("edit-key");
  const valueField = byId<HTMLTextAreaElement>("edit-value");
  const attempt = open("edit", printable(id));
  keyField.value = key ?? "";
  valueField.value = text ?? "";
  // A field drops or changes line breaks, so what was not touched is sent as it came.
  const untouched = { key: keyField.value, text: valueField.value };
  const keyOf = () => keyField.value === untouched.key ? key ?? "" : keyField.value;
  const textOf = () => valueField.value === untouched.text ? text ?? "" : valueField.value;
  /** The key, besides the one shown at first, whose value the user knows to be at stake. */
  let warned: string | undefined;
  const hint = () => {
    const info = summary.keys.find((info) => info.key === keyOf());
    const type = info?.type ?? (summary.schemaless ? { type: "any" } : undefined);
    setText(byId("edit-type"), type === undefined ? "" : formatType(type));
    setText(byId("edit-save"), keyOf() === warned ? "Replace" : "Save");
  };
  const write = (text: string | undefined) =>
    attempt(async () => {
      const target = keyOf();
      const ifUnset = text !== undefined && target !== key && target !== warned;
      if (await session.ask("write", { room, id, key: target, text, ifUnset })) return;
      warned = target;
      hint();
      return `${quote(id)} already has ${quote(target)}. Replace its value?`;
    });
  hint();
  setText(byId("edit-error"), problem);
  keyField.required = key === undefined;
  // An empty field that stands for a value which could not be read must not be saved over it.
  valueField.required = problem !== "";
  keyField.oninput = hint;
  valueField.rows = Math.min(10, 2 + Math.floor(valueField.value.length / 50));
  valueField.onkeydown = (event) => {
    if (event.key !== "Enter" || event.shiftKey || event.isComposing) return;
    event.preventDefault();
    // A key that is held down must not answer a question.
    if (!event.repeat) byId<HTMLFormElement>("edit-form").requestSubmit();
  };
  byId("edit-unset").onclick = () => write(undefined);
  onSubmit("edit", () => write(textOf()));
  const field = key === undefined ? keyField : valueField;
  field.focus();
  field.select();
}

/** Asks before dismissing a member. */
export function dismissMember(session: Asker, scene: Scene, member: MemberInfo): void {
  const field = byId<HTMLInputElement>("dismiss-message");
  const attempt = open("dismiss", `Dismiss ${nameOf(member)}?`);
  const dismiss = async () => {
    await session.ask("dismiss", { room: scene.serial, member: member.id, message: field.value });
  };
  field.value = "";
  onSubmit("dismiss", () => attempt(dismiss));
}
