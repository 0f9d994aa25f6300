// The game is served on Vite's own port, under /play.
import { serve, type Server } from "@propwire/propwire";
import { web } from "@propwire/propwire/web";
import react from "@vitejs/plugin-react";
import { defineConfig, type PreviewServer, type ViteDevServer } from "vite";
import { makeTable } from "./game/table.ts";

const kept = globalThis as { game?: Server };

async function host({ httpServer }: ViteDevServer | PreviewServer) {
  if (!httpServer) return; // As under Vitest.
  // When the rules are saved, Vite sets up its new server first. The old may hold a store or a port.
  await kept.game?.close();
  const game = kept.game = await serve(makeTable, {
    lobby: true,
    listen: false,
    web: web({ base: "/play" }),
  });
  game.attach(httpServer);
  httpServer.on("close", () => game.close());
}

export default defineConfig({
  plugins: [react(), {
    name: "game",
    configureServer: host,
    configurePreviewServer: host,
  }],
});
