// The bar that draws a number's valid ranges, and in a paler colour those that are still being checked.

import { h } from "./dom.js";
import { closest, hull, steps } from "./values.js";

const WIDTH = 1000;
const THINNEST = 8;

function svg(tag, attributes) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return element;
}

/** With `slider`, it can be dragged. That is only a shortcut, as the field beside it takes any value. */
export function bar(shop, item, slider) {
  const valid = svg("path", { class: "valid" });
  const unchecked = svg("path", { class: "unchecked" });
  const picture = svg("svg", { viewBox: `0 0 ${WIDTH} 1`, preserveAspectRatio: "none" });
  picture.append(unchecked, valid);
  const thumb = h("span.thumb", { hidden: true });
  const element = h("div.bar", { "aria-hidden": true }, picture, thumb);
  const scale = () => shop.scales.get(item) ?? hull(item.derived ? shop.possible(item) : item.values) ?? [0, 0];
  const stride = strideOf(item.values);
  let dragged = null;

  function place(value) {
    const [low, high] = scale().map(Number);
    thumb.hidden = value === null;
    thumb.style.left = `${high > low ? Math.min(100, (100 * (Number(value) - low)) / (high - low)) : 50}%`;
  }

  function drag({ clientX }) {
    const { left, width } = picture.getBoundingClientRect();
    const [low, high] = scale().map(steps);
    const share = BigInt(Math.round(WIDTH * Math.min(1, Math.max(0, (clientX - left) / width))));
    // A finger cannot tell 2,497 from 2,500, and means the round number.
    const grain = 10n ** BigInt(Math.max(0, String(high - low).length - 3));
    const wanted = low + ((high - low) * share + BigInt(WIDTH / 2)) / BigInt(WIDTH);
    dragged = closest(slider.runs(), share % BigInt(WIDTH) ? ((wanted + grain / 2n) / grain) * grain : wanted);
    place(dragged);
    slider.preview(dragged);
  }

  if (slider) {
    element.classList.add("slider");
    element.onpointerdown = (event) => {
      if (event.button) return;
      element.setPointerCapture(event.pointerId);
      drag(event);
    };
    element.onpointermove = (event) => dragged !== null && drag(event);
    element.onpointerup = element.onpointercancel = ({ type }) => {
      const value = dragged;
      dragged = null;
      if (value !== null && type === "pointerup") slider.pick(value);
      else shop.onChange();
    };
  }
  let drawn = [];
  function update() {
    if (dragged !== null) slider.preview(dragged);
    else if (slider && !shop.waiting) place(slider.shown());
    if (drawn[0] === shop.state && drawn[1] === shop.scales.get(item)) return;
    drawn = [shop.state, shop.scales.get(item)];
    valid.setAttribute("d", outline(shop.known(item), scale(), stride));
    unchecked.setAttribute("d", outline(shop.undecided(item), scale(), stride));
  }
  return { element, update };
}

/** The distance between the values of a number such as `[2000..5500 step 50]`, whose gaps are no news. */
function strideOf(runs) {
  if (runs.length < 3 || runs.some(([low, high]) => low !== high)) return 1n;
  const stride = steps(runs[1][0]) - steps(runs[0][0]);
  return steps(runs.at(-1)[0]) - steps(runs[0][0]) === stride * BigInt(runs.length - 1) ? stride : 1n;
}

/** Runs that touch on the screen become one rectangle, since there may be 100,000 of them. */
function outline(runs, [least, most], stride) {
  const span = Number(most) - Number(least);
  if (!span) return runs.length ? `M0 0H${WIDTH}V1H0z` : "";
  const cell = Math.max(THINNEST, Math.ceil(WIDTH / Number((steps(most) - steps(least)) / stride + 1n)));
  const x = (number) => Math.round(((Number(number) - Number(least)) / span) * (WIDTH - cell));
  const boxes = [];
  for (const [low, high] of runs) {
    const last = boxes.at(-1);
    if (last && x(low) <= last[1] + 1) last[1] = x(high) + cell;
    else boxes.push([x(low), x(high) + cell]);
  }
  return boxes.map(([left, right]) => `M${left} 0H${right}V1H${left}z`).join("");
}
