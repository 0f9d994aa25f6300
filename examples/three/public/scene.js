import { connect, PropertySetter, View } from "/propwire.js";
import * as THREE from "/three/three.module.js";

export const scene = new THREE.Scene();
scene.background = new THREE.Color(0x090b18);
const sun = new THREE.DirectionalLight(0xffffff, 2.5);
sun.position.set(3, 5, 4);
scene.add(sun, new THREE.AmbientLight(0xffffff, 0.5));

const shapes = {
  box: new THREE.BoxGeometry(),
  knot: new THREE.TorusKnotGeometry(0.45, 0.16),
  ball: new THREE.IcosahedronGeometry(0.7),
};

// Vectors and quaternions have the fields that three.js reads, so `copy` takes them as they come.
const setters = new PropertySetter()
  .add("shape", (mesh, shape) => mesh.geometry = shapes[shape])
  .add("colour", (mesh, colour) => mesh.material.color.set(colour))
  .add("pos", (mesh, pos) => mesh.position.copy(pos))
  .add("turn", (mesh, turn) => mesh.quaternion.copy(turn));

const view = new View({
  create(object) {
    const mesh = new THREE.Mesh(undefined, new THREE.MeshStandardMaterial());
    mesh.name = object.id;
    scene.add(mesh);
    return mesh;
  },
  destroy: (mesh) => mesh.removeFromParent().material.dispose(),
  setters,
  interpolate: { keys: ["pos", "turn"] },
});
// The Back button may wake this page after its client has left.
addEventListener("pageshow", (event) => event.persisted && location.reload());
const client = await connect("/");
client.model.addListener(view);

const camera = new THREE.PerspectiveCamera();
camera.position.set(0, 4, 7.5);
camera.lookAt(0, -0.5, 0);
const renderer = new THREE.WebGLRenderer({ antialias: true });
document.body.append(renderer.domElement);
function resize() {
  renderer.setSize(innerWidth, innerHeight);
  camera.aspect = innerWidth / innerHeight;
  camera.updateProjectionMatrix();
}
addEventListener("resize", resize);
resize();
renderer.setAnimationLoop((time) => {
  view.update(time);
  renderer.render(scene, camera);
});
