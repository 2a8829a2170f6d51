// The dialog that says why something is impossible or required, and offers the ways out.

import { fullLabel, isFeature } from "./catalogue.js";
import { h } from "./dom.js";
import { decisionOn } from "./values.js";
import { showDecision, showNumber } from "./wording.js";

const LOOSE = { "<": "<=", "<=": "<=", ">": ">=", ">=": ">=" };
const FEW_RULES = 3;

/** `apply(text, keys, extra)` chooses after retracting the keys. A `refused` wish was the visitor's own. */
export function showReason(shop, { item, answer, standing, wish, refused, apply }) {
  const { dialog, locale } = shop;
  const { t } = locale;
  const said = (decision) => showDecision(shop, decision);
  const quoted = (decision) => t("quoted", { text: said(decision) });
  const blamed = standing.filter((decision) => answer.decisions.includes(decision.text));

  function way(label, ...choice) {
    const onclick = () => {
      dialog.close();
      apply(...choice);
    };
    return h("button.way", { onclick }, label);
  }

  const ways = answer.repairs.map((keys) => {
    const lost = standing.filter((decision) => keys.includes(decision.item.key));
    return way(t("giveUp", { names: locale.listing(lost.map(quoted), 6) }), wish.text, keys);
  });
  const limited = wish && answer.needs && shop.catalogue.byKey.get(answer.needs.key);
  const needed = limited &&
    limited !== item && { name: limited.label, value: showNumber(shop, limited, answer.needs.value) };
  if (needed && answer.repairs.some((keys) => String(keys) === limited.key)) {
    const limit = decisionOn(
      limited,
      `${limited.spelling} ${answer.needs.bound === "least" ? "<=" : ">="} ${answer.needs.value}`,
    );
    ways.unshift(way(t("moveLimit", needed), wish.text, [limited.key], [limit]));
  }
  const instead = wish &&
    answer.nearest !== null && { item, operator: LOOSE[wish.operator] ?? "=", value: answer.nearest };
  const parts = [
    h("h2", { id: "reason-title" }, title()),
    needed && h("p.lead", {}, t(answer.needs.bound === "least" ? "needsAtLeast" : "needsAtMost", needed)),
    ...sentences(answer.rules).map((text) => h("p.lead", {}, text)),
    blamed.length && h("p", {}, t("followsFrom")),
    blamed.length &&
      h(
        "ul.blamed",
        {},
        blamed.map((decision) => h("li", {}, said(decision))),
      ),
    !answer.possible && !blamed.length && h("p", {}, t("alwaysSo")),
    ways.length && h("h3", {}, t("toHave", { wish: quoted(wish) })),
    ...ways,
    instead && h("h3", {}, t("nearest")),
    instead && way(said(instead), `${item.spelling} ${instead.operator} ${instead.value}`, []),
    rulesView(shop, answer.rules.filter(isWorthShowing)),
    h("button.close", { onclick: () => dialog.close() }, t(ways.length ? "keepChoices" : "close")),
  ];
  dialog.replaceChildren(h("div", {}, parts));
  if (!dialog.open) dialog.showModal();
  dialog.querySelector("button").focus();

  /** A customer gets a rule's source only where there are no better words for it. */
  function isWorthShowing({ text, description, formula }) {
    return text && !(shop.priced && (description || formula || needed));
  }

  function title() {
    const name = fullLabel(item);
    if (answer.possible) return t("stillOpen", { name });
    if (isFeature(item))
      return t((wish ? wish.negated : shop.certain(item)) ? "isRequired" : "isUnavailable", { name });
    if (!refused) return t("isLimited", { name });
    return t(blamed.length ? "doesNotFit" : "isUnavailable", { name: quoted(wish) });
  }

  /** The modeller's own words. Those of a formula describe a number, and give no reason. */
  function sentences(rules) {
    const worded = rules.filter((rule) => rule.description && !rule.formula);
    const described = worded.filter((rule) => !rule.generic).map((rule) => rule.description);
    const sellers = !described.length && !needed && worded.length > 0 && t("sellersRule");
    return sellers ? [sellers] : [...new Set(described)].slice(0, 2 * FEW_RULES);
  }
}

function rulesView(shop, rules) {
  const { t } = shop.locale;
  const line = ({ name, text, line }) =>
    h("li", {}, h("code", {}, text), " ", h("small", {}, [name, t("line", { line })].filter(Boolean).join(", ")));
  const open = !shop.priced && rules.length <= FEW_RULES;
  return (
    rules.length &&
    h(
      "details",
      { open },
      h("summary", {}, t("rulesBehind", { count: rules.length })),
      h("ul.rules", {}, rules.map(line)),
    )
  );
}
