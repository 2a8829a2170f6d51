// Values, ranges and decisions in the visitor's words.

import { fullLabel, isFeature, isNumber } from "./catalogue.js";
import { hull } from "./values.js";

const LIMITS = { "<=": "atMostValue", ">=": "atLeastValue", "<": "underValue", ">": "overValue", "!=": "notValue" };

/** `look` is an item, or the look of a constant. */
export function currencyOf(shop, look) {
  if (look.currency_in) return shop.current(shop.catalogue.byKey.get(look.currency_in));
  return look.currency ?? (look.money ? shop.suggestion?.currency : null);
}

export function showNumber(shop, look, number, options) {
  const places = look.shown_places && { minimumFractionDigits: look.shown_places, maximumFractionDigits: 20 };
  if (!look.money) return shop.locale.number(number, look.unit, { ...places, ...options });
  return shop.locale.money(number, currencyOf(shop, look), options) + (look.unit ? `\u00a0${look.unit}` : "");
}

export function showChange(shop, figure) {
  const text = showNumber(shop, shop.catalogue.price, figure, { signDisplay: "exceptZero" });
  return /[+−]/.test(text) ? text : `±${text}`;
}

export function showValue(shop, item, value) {
  if (isNumber(item)) return showNumber(shop, item, value);
  if (item.type === "enum") return item.members.get(value)?.label ?? value;
  return shop.locale.t(String(value) === "true" ? "yes" : "no");
}

export function showSpan(shop, item, [low, high]) {
  if (low === high) return showNumber(shop, item, low);
  const ends = { low: showNumber(shop, item, low), high: showNumber(shop, item, high) };
  if (item.unit) ends.low = ends.low.slice(0, -item.unit.length - 1);
  // A dash beside a minus sign is hard to read.
  return Number(low) < 0 ? shop.locale.t("span", ends) : `${ends.low}–${ends.high}`;
}

/** What is known of a number, in a few words. */
export function showRange(shop, item, brief) {
  const [known, ends] = [shop.known(item), hull(shop.possible(item))];
  if (!ends) return "";
  const span = showSpan(shop, item, ends);
  if (shop.undecided(item).length || brief) {
    return String(hull(known)) === String(ends) || ends[0] === ends[1] ? span : shop.locale.t("within", { span });
  }
  if (known.length > 3) return shop.locale.t("withGaps", { span });
  return new Intl.ListFormat(shop.locale.language, { type: "disjunction" }).format(
    known.map((run) => showSpan(shop, item, run)),
  );
}

export function showDecision(shop, { item, negated, operator, value }) {
  const [{ t }, name] = [shop.locale, fullLabel(item)];
  if (isFeature(item)) return negated ? t("without", { name }) : name;
  if (operator === "in") return `${name}: ${t(negated ? "notInValue" : "inValue", { value })}`;
  let shown = item.spellings?.includes(value)
    ? showValue(shop, item, item.values[item.spellings.indexOf(value)])
    : null;
  shown ??= item.type === "enum" ? value.replace(/^"(.*)"$/, "$1") : showValue(shop, item, value);
  return `${name}: ${operator === "=" ? shown : t(LIMITS[operator], { value: shown })}`;
}
