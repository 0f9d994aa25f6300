/**
 * Spectators and playbacks, with the types and views that they need, and nothing that writes.
 *
 * ```ts no-run
 * import { replay, spectate } from "@propwire/propwire/viewer";
 *
 * const viewer = await spectate("ws://127.0.0.1:7420/final");
 * viewer.events.on("goal", async (clip) => (await replay(clip as Uint8Array)).play());
 * ```
 *
 * @module
 */
export { type ErrorCode, type LeaveReason, PropwireError } from "../base/errors.ts";
export type { Logger } from "../base/logger.ts";
export type { Closed } from "../client/types.ts";
export type { Model } from "../model/model.ts";
export type { ModelListener, ModelObject } from "../model/types.ts";
export { defineSchema, type Schema } from "../schema/schema.ts";
export { t } from "../schema/t.ts";
export type { Infer, Quat, Vec2, Vec3 } from "../schema/type.ts";
export type { InterpolateOptions } from "../view/interpolator.ts";
export { PropertySetter } from "../view/property_setter.ts";
export { View, type ViewOptions } from "../view/view.ts";
export type { RosterEntry } from "../wire/messages/downstream.ts";
export { replay } from "./playback.ts";
export { spectate } from "./anywhere.ts";
export type * from "./types.ts";
