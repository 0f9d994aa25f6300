// The page. `deno task fleet` bundles it into public/dist/.
import { connect, replay } from "@propwire/propwire/browser";
import { observeProperty, observeQuery, observeStatus } from "@propwire/propwire/observe";
import {
  computed,
  createApp,
  onMounted,
  shallowRef,
  watchEffect,
} from "npm:vue@3.5.48/dist/vue.esm-browser.prod.js";
import { createMap } from "./map.js";
import { schema } from "./schema.ts";

function useObserved(make) {
  const current = shallowRef();
  watchEffect((onCleanup) => onCleanup(make().subscribe((value) => current.value = value)));
  return current;
}

createApp({
  setup() {
    const user = shallowRef("acme:dispatcher"),
      narrow = shallowRef(false),
      failed = shallowRef(false);
    const client = shallowRef(), canvas = shallowRef(), map = shallowRef();
    const viewport = shallowRef(), picked = shallowRef();
    const playback = shallowRef(), position = shallowRef(0);
    const model = computed(() => (playback.value ?? client.value)?.model);

    async function rewind() {
      const response = await fetch("recent", { headers: { authorization: user.value } });
      playback.value = await replay(await response.blob(), { schema });
      playback.value.play(2);
    }
    function goLive() {
      playback.value?.close();
      playback.value = undefined;
    }
    setInterval(() => position.value = playback.value?.position ?? 0, 100);

    watchEffect((onCleanup) => {
      let wanted = true; // Until another user is chosen.
      client.value = undefined;
      failed.value = false;
      const joining = connect("./", { schema, token: user.value, timeout: 30_000 });
      joining.then((joined) => wanted && (client.value = joined), () => failed.value ||= wanted);
      onCleanup(() => {
        wanted = false;
        joining.then((joined) => joined.close(), () => {});
      });
    });
    const status = useObserved(() => observeStatus(client.value));
    watchEffect(() => {
      if (client.value) client.value.simulate = narrow.value ? { bandwidth: 32_000 } : {};
    });
    watchEffect(() => {
      if (client.value?.status !== "closed" && viewport.value) {
        client.value?.events.emit("look", viewport.value);
      }
    });

    onMounted(() => {
      map.value = createMap(canvas.value, () => model.value, {
        moved: (area) => viewport.value = area,
        picked: (id) => picked.value = id,
      });
    });
    const having = (key) => useObserved(() => observeQuery(model.value, { has: [key] }));
    const ofPicked = (key) => useObserved(() => observeProperty(model.value, picked.value, key));
    const [vehicles, alarms, pos, driver] = [
      having("pos"),
      having("alarm"),
      ofPicked("pos"),
      ofPicked("driver"),
    ];
    return {
      playback,
      position,
      rewind,
      goLive,
      user,
      narrow,
      failed,
      status,
      canvas,
      map,
      picked,
      vehicles,
      alarms,
      pos,
      driver,
    };
  },
}).mount("main");

addEventListener("pageshow", (event) => event.persisted && location.reload());
