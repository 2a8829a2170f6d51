// The bar that draws a number's valid ranges, and in a paler colour those that are still being checked.

import { h } from "./dom.js";
import { known, possible, store, undecided } from "./store.js";
import { fromSteps, hull, steps } from "./values.js";

const WIDTH = 1000;
const THINNEST = 8;

function svg(tag, attributes) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return element;
}

/** With `onPick`, a click on the bar picks a value. It is only a shortcut, as the field takes any value. */
export function bar(item, onPick) {
  const valid = svg("path", { class: "valid" });
  const unchecked = svg("path", { class: "unchecked" });
  const picture = svg("svg", { viewBox: `0 0 ${WIDTH} 1`, preserveAspectRatio: "none" });
  picture.append(unchecked, valid);
  const element = h("div.bar", { "aria-hidden": true }, picture);
  const scale = () => store.scales.get(item) ?? hull(possible(item));
  if (onPick) {
    element.classList.add("pickable");
    element.onclick = ({ clientX }) => {
      const { left, width } = picture.getBoundingClientRect();
      const [low, high] = scale().map(steps);
      const share = BigInt(Math.round(WIDTH * Math.min(1, Math.max(0, (clientX - left) / width))));
      const wanted = low + ((high - low) * share) / BigInt(WIDTH);
      // A decided number has one valid value, to which every click would snap back.
      const runs = store.decided.has(item) ? item.values : possible(item);
      onPick(fromSteps(closest(runs, wanted), runs[0][0]));
    };
  }
  let drawn = [];
  function update() {
    if (drawn[0] === store.state && drawn[1] === store.scales.get(item)) return;
    drawn = [store.state, store.scales.get(item)];
    const ends = scale();
    valid.setAttribute("d", outline(known(item), ends));
    unchecked.setAttribute("d", outline(undecided(item), ends));
  }
  return { element, update };
}

function closest(runs, wanted) {
  const distance = (count) => (count < wanted ? wanted - count : count - wanted);
  return runs
    .map((run) => run.map(steps))
    .map(([low, high]) => (wanted < low ? low : wanted > high ? high : wanted))
    .reduce((best, count) => (distance(count) < distance(best) ? count : best));
}

/** Runs that touch on the screen become one rectangle, since there may be 100,000 of them. */
function outline(runs, [least, most]) {
  const span = Number(most) - Number(least);
  if (!span) return runs.length ? `M0 0H${WIDTH}V1H0z` : "";
  const cell = Math.max(THINNEST, Math.ceil(WIDTH / Number(steps(most) - steps(least) + 1n)));
  const x = (number) => Math.round(((Number(number) - Number(least)) / span) * (WIDTH - cell));
  const boxes = [];
  for (const [low, high] of runs) {
    const last = boxes.at(-1);
    if (last && x(low) <= last[1]) last[1] = x(high) + cell;
    else boxes.push([x(low), x(high) + cell]);
  }
  return boxes.map(([left, right]) => `M${left} 0H${right}V1H${left}z`).join("");
}
