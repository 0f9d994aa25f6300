// What every entry point has, browsers' too: values, the model, views and the client's types.
export { PropwireError } from "./base/errors.ts";
export type { ErrorCode, LeaveReason, RefusalCode } from "./base/errors.ts";
export type { Logger } from "./base/logger.ts";
export type { Stats, TrafficStats } from "./base/stats.ts";
export type * from "./client/types.ts";
export type * from "./model/items/types.ts";
export type * from "./model/messages.ts";
export { Model } from "./model/standalone.ts";
export type * from "./model/query/types.ts";
export type * from "./model/types.ts";
export { defineActions } from "./prediction/define_actions.ts";
export type * from "./prediction/types.ts";
export { defineSchema } from "./schema/schema.ts";
export type {
  EventInput,
  EventName,
  EventValue,
  Input,
  Key,
  NamedTypes,
  Props,
  RequestInput,
  RequestName,
  RequestOutput,
  RequestTypes,
  Schema,
  Value,
} from "./schema/schema.ts";
export { t, type Types } from "./schema/t.ts";
export type { Tag, Tags } from "./schema/tags.ts";
export type {
  Float64Options,
  Infer,
  InferInput,
  InferItem,
  LengthOptions,
  NumberOptions,
  OptionalType,
  Quat,
  RecordInput,
  RecordValue,
  Type,
  TypeOptions,
  Validator,
  Vec2,
  Vec3,
  VectorOptions,
} from "./schema/type.ts";
export type { InterpolateOptions, MovingKey } from "./view/interpolator.ts";
export { type MethodName, PropertySetter, type Setter } from "./view/property_setter.ts";
export { View, type ViewOptions } from "./view/view.ts";
export type { RosterEntry } from "./wire/messages/downstream.ts";
export type { QueueStatus } from "./wire/handshake/handshake.ts";
export type { Match } from "./wire/handshake/match.ts";
