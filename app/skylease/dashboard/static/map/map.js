// The map: its canvas, what the camera looks at, and the captions around it.

import { $, onChange, rem, setText, sizeOf } from "../dom.js";
import { prefixed, roundDown } from "../format.js";
import { Airspace } from "./airspace.js";
import { Camera } from "./camera.js";
import { Ground } from "./ground.js";
import { drawCaptions } from "./captions.js";
import { crowdsAt, drawCrowds } from "./crowds.js";
import {
  drawQuiet,
  drawRound,
  drawStations,
  drawUavs,
  drawWheels,
  MOST_BADGES,
  placeUavs,
} from "./markers.js";
import { showFleet, showTip } from "./notes.js";

// A round is too small to follow on a map that is wider than this many cell radii.
const WIDEST_FOR_A_ROUND = 8;
const MOST_AT_FULL_SIZE = 20;

export function map(page) {
  const { run, view, scene } = page;
  const canvas = $("map");
  const pen = canvas.getContext("2d");
  const camera = new Camera(sizeOf(canvas));
  const ground = new Ground();
  const airspace = new Airspace(run.info.flight);
  const { depots } = airspace;
  const radiusM = run.info.cell_radius_m;
  const wheels = run.info.cells_on_wheels.map((name) => run.siteOf.get(name));
  const busy = run.sites.filter((site) => site.peakBps > site.capacityBps)
    .concat(wheels.filter((site) => site.peakBps));
  let [uavsInSight, pointer] = [[], null];

  const under = (left, top) => {
    const distance = ({ x, y, at = camera.toScreen(x, y) }) => Math.hypot(at[0] - left, at[1] - top);
    const reach = rem();
    const [nearest] = [...uavsInSight, ...sites, ...depots].filter((each) => distance(each) < reach)
      .sort((a, b) => distance(a) - distance(b));
    const zone = !nearest && airspace.zoneAt(...camera.toWorld(left, top));
    return zone ? { ...zone, at: [left, top] } : nearest;
  };
  camera.listen(canvas, (left, top) => {
    const name = under(left, top)?.name;
    if (run.agents.has(name)) view.toggleAgent(name);
  });
  canvas.addEventListener(
    "pointermove",
    (event) => (pointer = event.buttons ? null : [event.offsetX, event.offsetY]),
  );
  // A finger cannot hover, so its tip stays until the next touch.
  canvas.addEventListener("pointerup", (event) => (pointer = [event.offsetX, event.offsetY]));
  canvas.addEventListener("pointerleave", (e) => e.pointerType === "touch" || (pointer = null));
  const fit = () => {
    const homes = [...run.agents.values()].filter(({ uav }) => uav).map((
      { uav: { position_m: [x, y] } },
    ) => ({ x, y }));
    const subjects = [...(busy.length ? [...busy, ...homes] : run.sites), ...depots];
    const marginM = (busy.length > 1 ? 0.2 : 0.6) * radiusM;
    camera.fit(subjects, marginM);
    // The markers of UAVs on their pads stand in rings around their depot.
    if (depots.length) camera.fit(subjects, Math.max(marginM, (4.5 * rem()) / camera.scale));
    camera.isMoved = false;
  };
  $("crowd-key").hidden = !run.info.crowds.length;
  $("zoom-in").addEventListener("click", () => camera.zoom(1.6));
  $("zoom-out").addEventListener("click", () => camera.zoom(1 / 1.6));
  $("zoom-fit").addEventListener("click", fit);

  const resize = onChange((width, height, ratio) => {
    Object.assign(canvas, { width: Math.round(width * ratio), height: Math.round(height * ratio) });
  });
  const refit = onChange(() => camera.isMoved || fit());
  const visit = (x, y) => {
    if (camera.sees(x, y, 0) && camera.size.width / camera.scale < WIDEST_FOR_A_ROUND * radiusM) {
      return;
    }
    camera.fit([{ x, y }], 1.4 * radiusM);
    camera.isMoved = true;
  };
  const visitRound = onChange((round) => round && visit(...page.focus.service_point_m));
  const visitAgent = onChange((name) => {
    const agent = run.siteOf.get(name) ?? scene.uavs.find((uav) => uav.name === name);
    if (agent) visit(agent.x, agent.y);
  });
  // A city has thousands of sites that never change, so they are drawn only when the camera moves.
  const backdrop = new OffscreenCanvas(1, 1);
  let [sites, active] = [[], []];
  const survey = onChange((ratio) => {
    sites = run.sites.filter(({ x, y }) => camera.sees(x, y, radiusM));
    active = sites.filter(({ name }) => run.agents.has(name));
    Object.assign(backdrop, { width: canvas.width, height: canvas.height });
    const brush = backdrop.getContext("2d");
    brush.reset();
    brush.scale(ratio, ratio);
    drawWheels(brush, camera, wheels, rem());
    drawQuiet(brush, camera, sites.filter(({ name }) => !run.agents.has(name)), rem());
  });
  const draw = onChange((ratio, width, height) => {
    survey(ratio, width, height, camera.x, camera.y, camera.scale, run.agents);
    const unit = rem();
    const seen = scene.uavs.filter(({ x, y }) => camera.sees(x, y, unit / camera.scale));
    const markerUnit = seen.length > MOST_AT_FULL_SIZE ? 0.8 * unit : unit;
    const fixed = [...(sites.length > MOST_BADGES ? active : sites), ...depots];
    const uavs = placeUavs(camera, seen, fixed, markerUnit);
    pen.reset();
    pen.scale(ratio, ratio);
    Object.assign(pen, { textAlign: "center", textBaseline: "middle" });
    const servicePoints = ground.draw(pen, camera, page, sites, uavs);
    airspace.draw(pen, camera, page, unit);
    drawCrowds(pen, camera, crowdsAt(run.info, scene.timeS), unit);
    pen.drawImage(backdrop, 0, 0, canvas.width / ratio, canvas.height / ratio);
    if (page.focus) drawRound(pen, camera, page, unit);
    drawUavs(pen, camera, page, uavs, markerUnit);
    drawStations(pen, camera, page, active, markerUnit);
    airspace.drawDepots(pen, camera, markerUnit);
    if (active.length <= MOST_BADGES) {
      const obstacles = [...uavs, ...servicePoints, ...depots];
      drawCaptions(pen, camera, page, sites, obstacles, airspace.names(camera, unit), unit);
    }
    uavsInSight = uavs;
    canvas.classList.toggle("moved", camera.isMoved);
    $("building-key").hidden = !ground.buildings;
    $("zone-key").hidden = !airspace.zones.length;
    $("down-key").hidden = !active.some(({ name }) => scene.down.has(name));
    const metres = roundDown((7 * unit) / camera.scale);
    $("scale").style.width = `${metres * camera.scale}px`;
    setText($("scale"), prefixed(metres, "m"));
  });
  const point = onChange(() => showTip(page, camera, pointer && under(...pointer)));
  const tally = onChange(() => showFleet(page));

  return () => {
    const { width, height } = camera.size;
    if (!width || !height) return;
    resize(width, height, devicePixelRatio);
    refit(width, height, run.agents);
    visitRound(page.focus?.round);
    visitAgent(view.agent, scene.version > 0 && run.agents.size > 0);
    draw(
      devicePixelRatio,
      width,
      height,
      camera.x,
      camera.y,
      camera.scale,
      scene.version,
      ground.restock(),
      airspace.restock(),
      view.agent,
      page.focus,
    );
    point(pointer, uavsInSight);
    tally(scene.version);
  };
}
