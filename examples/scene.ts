// The view of a 3D scene: one line of the table for each property, in place of an if-chain.
// Start `deno task server`, run this, and try `deno task set orc yaw 1.5`.
//
//   deno run --allow-net examples/scene.ts [URL]
import { connect, PropertySetter, t, type Vec3, View } from "@propwire/propwire";

/** Stands in for a renderer's node, and prints what it is asked to do. */
class SceneNode {
  constructor(readonly id: string) {
    this.#show("create");
  }

  setMesh = (file: string): void => this.#show("setMesh", file);
  setBillboard = (image: string): void => this.#show("setBillboard", image);
  setYaw = (radians: number): void => this.#show("setYaw", radians);
  setPitch = (radians: number): void => this.#show("setPitch", radians);
  setScale = (factor: number): void => this.#show("setScale", factor);
  moveTo = (x: number, y: number, z: number): void => this.#show("moveTo", x, y, z);
  rotate = (axis: "x" | "y" | "z", radians: number): void => this.#show("rotate", axis, radians);
  face = (direction: Vec3): void => this.#show("face", direction);
  setSpeed = (speed: number): void => this.#show("setSpeed", speed);
  play = (animation: string): void => this.#show("play", animation);
  stop = (animation: string): void => this.#show("stop", animation);
  setMovement = (velocity: Vec3): void => this.#show("setMovement", velocity);
  remove = (): void => this.#show("remove");

  #show(call: string, ...values: unknown[]): void {
    console.log(`%o.${call}(${values.map(() => "%o").join(", ")})`, this.id, ...values);
  }
}

// A key that is not here is ignored. A value of the wrong type is reported, and calls nothing.
const setters = new PropertySetter<SceneNode>()
  .add("mesh", t.string(), "setMesh")
  .add("billboard", t.string(), "setBillboard")
  .add("yaw", t.float64(), "setYaw")
  .add("pitch", t.float64(), "setPitch")
  .add("scale", t.float64(), "setScale")
  .add("pos", t.vec3(), (node, { x, y, z }) => node.moveTo(x, y, z))
  .add("rotx", t.float64(), (node, radians) => node.rotate("x", radians))
  .add("roty", t.float64(), (node, radians) => node.rotate("y", radians))
  .add("rotz", t.float64(), (node, radians) => node.rotate("z", radians))
  .add("dir", t.vec3(), "face")
  .add("speed", t.float64(), "setSpeed")
  .add("anim", t.string(), "play")
  .add("stop_anim", t.string(), "stop")
  .add("movement", t.vec3(), "setMovement");

const NOT_IN_SCENE = new Set(["gui", "camera"]);

const client = await connect(Deno.args[0] ?? "tcp://127.0.0.1:7420");
client.on("error", (error) => console.error(String(error)));
client.model.addListener(
  new View({
    create: ({ id }) => NOT_IN_SCENE.has(id) ? undefined : new SceneNode(id),
    destroy: (node) => node.remove(),
    setters,
  }),
);
console.log(`Watching as client ${client.id}`);
