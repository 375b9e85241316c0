// The zooming timeline. Text from the log only ever reaches the page through textContent.
"use strict";
const data = JSON.parse(document.getElementById("timeline-data").textContent);
const svg = document.getElementById("timeline");
const chooser = document.getElementById("drop");
const LEFT = Math.max(76, 8 * Math.max(...data.lanes.map((lane) => lane.length))), ROW = 28, BAR = 16, AXIS = 26;
let shapes = [], from = 0, to = 1;

function add(parent, tag, attributes, text) {
  const node = document.createElementNS(svg.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  if (text !== undefined) node.textContent = text;
  return parent.appendChild(node);
}

const width = () => svg.getBoundingClientRect().width - LEFT - 30;
const xOf = (ns) => LEFT + (ns - from) / (to - from) * width();
const yOf = (lane) => (data.lanes.indexOf(lane) + 0.5) * ROW;
const milliseconds = (ns) => Number((ns / 1e6).toFixed(6)) + " ms";

function showFields(event) {
  document.getElementById("fields").textContent = Object.entries(event)
    .map(([name, value]) => {
      const readable = name.endsWith("_ns") && value !== null ? "  (" + milliseconds(value) + ")" : "";
      return name + ": " + JSON.stringify(value) + readable;
    })
    .join("\n");
}

function drawShape([lane, kind, start, end, toLane, event]) {
  const colour = data.colours[kind], x = xOf(start), y = yOf(lane);
  const group = add(svg, "g", { class: "shape", "data-event": event.event });
  if (toLane) {
    const tipX = xOf(end), tipY = yOf(toLane);
    add(group, "line", { x1: x, y1: y, x2: tipX, y2: tipY, stroke: colour, "stroke-width": 2.5 });
    const turn = Math.atan2(tipY - y, tipX - x) * 180 / Math.PI;
    const head = kind === "lost" ? "M-5,-5L5,5M-5,5L5,-5" : "M0,0L-9,-4L-9,4Z";
    const transform = "translate(" + tipX + "," + tipY + ") rotate(" + turn + ")";
    add(group, "path", { d: head, transform, fill: colour, stroke: colour, "stroke-width": 2 });
  } else {
    const left = Math.max(x, 0), right = Math.min(xOf(end), LEFT + width() + 30);
    add(group, "rect", { x: left, y: y - BAR / 2, width: Math.max(right - left - 1, 2), height: BAR, fill: colour });
  }
  add(group, "title", {}, event.event);
  group.addEventListener("pointerdown", () => showFields(event));
}

function draw() {
  const height = data.lanes.length * ROW;
  svg.replaceChildren();
  svg.setAttribute("height", height + AXIS);
  const rough = (to - from) / Math.max(width() / 110, 1), power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const ticks = [];
  for (let tick = Math.ceil(from / step) * step; tick <= to; tick += step) ticks.push(tick);
  for (const tick of ticks) add(svg, "line", { x1: xOf(tick), x2: xOf(tick), y1: 0, y2: height, stroke: "#e3e7ec" });
  shapes.filter((shape) => shape[3] >= from && shape[2] <= to).forEach(drawShape);
  add(svg, "rect", { width: LEFT - 4, height, fill: "#fff" });
  for (const lane of data.lanes) add(svg, "text", { x: 0, y: yOf(lane) + 4 }, lane);
  for (const tick of ticks) {
    add(svg, "text", { x: xOf(tick), y: height + 16, "text-anchor": "middle" }, milliseconds(tick));
  }
}

function zoom(factor, share) {
  const pivot = from + share * (to - from), span = Math.min(Math.max((to - from) * factor, 100), 1e15);
  from = Math.max(pivot - share * span, 0);
  to = from + span;
  draw();
}

function showAll() {
  shapes = data.drops[chooser.value];
  from = 0;
  to = shapes.reduce((latest, shape) => Math.max(latest, shape[3]), 100);
  draw();
}

svg.addEventListener("wheel", (wheel) => {
  wheel.preventDefault();
  const share = (wheel.clientX - svg.getBoundingClientRect().left - LEFT) / width();
  zoom(wheel.deltaY < 0 ? 0.8 : 1.25, Math.min(Math.max(share, 0), 1));
}, { passive: false });
svg.addEventListener("pointermove", (move) => {
  if (!move.buttons) return;
  const shift = Math.max(-move.movementX / width() * (to - from), -from);
  from += shift;
  to += shift;
  draw();
});
document.getElementById("zoom-in").onclick = () => zoom(0.5, 0);
document.getElementById("zoom-out").onclick = () => zoom(2, 0);
document.getElementById("reset").onclick = chooser.onchange = showAll;
window.addEventListener("resize", draw);
for (const drop of Object.keys(data.drops)) chooser.add(new Option(drop));
showAll();
