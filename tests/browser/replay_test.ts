import { assert, assertEquals } from "@std/assert";
import { Folder, task } from "../cli/program.ts";
import { MARKUP, pageOf, recordMatch } from "../cli/recording.ts";
import { launch, visit } from "./support.ts";

Deno.test("the inspector shows a recording's objects and events at any moment", async () => {
  using folder = new Folder();
  await using program = task("replay", [folder.file("final.pwrec", await recordMatch())]);
  await using browser = await launch();
  const { page, errors } = await visit(browser, `${await pageOf(program)}`);
  const cell = (name: string) => page.getByRole("gridcell", { name, exact: true });
  const slider = page.getByLabel("Position", { exact: true });
  await cell("ball").waitFor();
  await page.getByText("1 member: Ann").waitFor();

  const { x, y, width, height } = (await slider.boundingBox())!;
  await page.mouse.move(x + 5, y + height / 2);
  await page.mouse.down();
  await page.mouse.move(x + width * 0.75, y + height / 2, { steps: 5 });
  await page.mouse.up();
  await cell("flare").waitFor();

  await slider.fill("25000");
  await cell("25").waitFor();
  await page.getByText(MARKUP).waitFor();
  assertEquals(await cell("flare").count(), 0);
  assert(await page.locator("#map").isVisible());
  await page.keyboard.press("ArrowLeft");
  await cell("24").waitFor();
  await slider.fill("10000");
  await page.getByText(MARKUP).waitFor({ state: "detached" });

  await page.getByLabel("Search objects").fill("second>55");
  await page.getByText("No object matches this search.").waitFor();
  await page.getByRole("button", { name: "Play" }).click();
  await page.getByRole("button", { name: "Pause" }).click();
  await page.getByText("Paused").waitFor();
  await page.getByLabel("Speed").selectOption("32");
  await page.getByRole("button", { name: "Play" }).click();
  await page.getByText("1:00.0 / 1:00.0").waitFor();
  await cell("60").waitFor();
  await page.getByText("whistle").waitFor();
  assertEquals(await page.locator("#events .tag").allTextContents(), ["whistle", "goal"]);

  folder.file("final.pwrec", "overwritten");
  await page.reload();
  await page.getByText("This is no propwire recording").waitFor();
  assertEquals(errors, []);
});
