import type { Link } from "../../base/link.ts";
import type { Hub } from "../../server/hub.ts";
import { pageFile } from "./files.ts";
import { InspectorHub } from "./hub.ts";

/** The inspector of one server. */
export interface Inspector {
  /** One of the page's files, or for `""` the page itself. They hold nothing about the server. */
  page(path: string): Response | undefined;
  /** Takes a page's link, and counts it against the server's limits. */
  accept(link: Link): void;
  /** Ends the pages' links, and frees everything. */
  close(): Promise<void>;
}

/** Makes the inspector of a server. Unless it is `open`, a page has to prove the admin password. */
export function openInspector(server: Hub, { open }: { open: boolean }): Inspector {
  // Made for the first page, so that an inspector that nobody opens costs nothing.
  let hub: Hub | undefined;
  let closed = false;
  return {
    page: pageFile,
    accept(link) {
      if (closed) link.abort();
      else (hub ??= new InspectorHub(server, open)).accept(link);
    },
    async close() {
      closed = true;
      await hub?.close();
    },
  };
}
