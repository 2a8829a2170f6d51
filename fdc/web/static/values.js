// Numbers, domains and decisions in words. A number may be a string, and is never rounded on its way.

import { fullLabel, isFeature, isNumber } from "./catalogue.js";

const LIMITS = { "<=": "at most", ">=": "at least", "<": "under", ">": "over", "!=": "not" };

/** A number in steps of its last place. All the values of one attribute have the same places. */
export const steps = (number) => BigInt(String(number).replace(".", ""));

export function fromSteps(count, like) {
  const places = String(like).split(".")[1]?.length ?? 0;
  const digits = String(count < 0n ? -count : count).padStart(places + 1, "0");
  const text = places ? `${digits.slice(0, -places)}.${digits.slice(-places)}` : digits;
  return count < 0n ? `-${text}` : text;
}

export function showNumber(number, unit = "") {
  const [whole, fraction] = String(number).split(".");
  // People expect an amount of money to have two places, or none.
  const places = fraction && /^\p{Sc}$/u.test(unit) ? fraction.padEnd(2, "0") : fraction;
  const text = whole.replace(/\B(?=(\d{3})+$)/g, ",") + (places ? `.${places}` : "");
  return unit ? `${text}\u00a0${unit}` : text;
}

/** What someone typed, as a decision writes it, or null. A comma may only set off thousands. */
export function readNumber(text) {
  const plain = text.replace(/\s/g, "");
  return /^[-+]?(\d+|[1-9]\d{0,2}(,\d{3})+)(\.\d+)?$/.test(plain) ? plain.replaceAll(",", "") : null;
}

/** The least and greatest of some runs, which need not be in order. */
export function hull(runs) {
  if (!runs.length) return null;
  return runs.reduce(([least, most], [low, high]) => [less(low, least) ? low : least, less(most, high) ? high : most]);
}

function less(one, other) {
  return Number(one) === Number(other) ? steps(one) < steps(other) : Number(one) < Number(other);
}

export function showSpan([low, high], unit = "") {
  if (low === high) return showNumber(low, unit);
  // A dash beside a minus sign is hard to read.
  return `${showNumber(low, unit).split("\u00a0")[0]}${Number(low) < 0 ? " to " : "–"}${showNumber(high, unit)}`;
}

export function showRuns(runs, unit) {
  if (runs.length > 3) return `${showSpan([runs[0][0], runs.at(-1)[1]], unit)}, with gaps`;
  return runs.map((run) => showSpan(run, unit)).join(" or ");
}

export const contains = (runs, number) => runs.some(([low, high]) => !less(number, low) && !less(high, number));

/** Every value of the runs, or null if there are more than `most`. */
export function listed(runs, most) {
  const values = [];
  for (const [low, high] of runs) {
    for (let count = steps(low); count <= steps(high); count++) {
      if (values.push(fromSteps(count, low)) > most) return null;
    }
  }
  return values;
}

/** Takes apart a decision that the server has written, which always spells out the item's key. */
export function decisionOn(item, text) {
  const negated = text.startsWith(`not ${item.spelling}`);
  const rest = text.slice(item.spelling.length + (negated ? 5 : 1));
  const [operator] = rest.split(" ", 1);
  return { item, text, negated, operator, value: rest.slice(operator.length + 1) };
}

export function showValue(item, value) {
  if (isNumber(item)) return showNumber(value, item.unit);
  if (item.type === "enum") return item.memberLabel(value);
  return String(value) === "true" ? "Yes" : "No";
}

export function showDecision({ item, negated, operator, value }) {
  if (isFeature(item)) return negated ? `Without ${fullLabel(item)}` : fullLabel(item);
  if (operator === "in") return `${fullLabel(item)}: ${negated ? "not " : ""}in ${value}`;
  const plain = item.spellings?.includes(value) ? item.values[item.spellings.indexOf(value)] : value;
  return `${fullLabel(item)}: ${operator === "=" ? "" : `${LIMITS[operator]} `}${showValue(item, plain)}`;
}

export const sentence = (text) => text[0].toUpperCase() + text.slice(1).replace(/(?<![.?])$/, ".");

export function listing(words, most = 4) {
  const cut = words.length > most ? [...words.slice(0, most - 1), `${words.length - most + 1} more`] : words;
  return cut.length > 1 ? `${cut.slice(0, -1).join(", ")} and ${cut.at(-1)}` : cut.join("");
}
