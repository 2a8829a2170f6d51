// The dialog that says why something is impossible or required, and offers the ways out.

import { fullLabel, isFeature } from "./catalogue.js";
import { byId, h } from "./dom.js";
import { certain } from "./store.js";
import { listing, sentence, showDecision } from "./values.js";

const LOOSE = { "<": "<=", "<=": "<=", ">": ">=", ">=": ">=" };
const FEW_RULES = 3;

/** `apply(text, keys)` makes a decision after retracting the keys. A `refused` wish was the user's own. */
export function showReason({ item, answer, standing, wish, refused, apply }) {
  const dialog = byId("reason");
  const blamed = standing.filter((decision) => answer.decisions.includes(decision.text));

  function way(label, text, keys) {
    const onclick = () => {
      dialog.close();
      apply(text, keys);
    };
    return h("button.way", { onclick }, label);
  }

  const ways = answer.repairs.map((keys) => {
    const lost = standing.filter((decision) => keys.includes(decision.item.key));
    return way(`Give up ${listing(lost.map((decision) => `“${showDecision(decision)}”`), 6)}`, wish.text, keys);
  });
  const instead = answer.nearest !== null && { item, operator: LOOSE[wish.operator] ?? "=", value: answer.nearest };
  const rules = answer.rules.map(ruleLine);
  const parts = [
    h("h2", { id: "reason-title" }, title(item, answer, wish, refused, blamed)),
    blamed.length && h("p", {}, "This follows from what you chose:"),
    blamed.length && h("ul.blamed", {}, blamed.map((decision) => h("li", {}, showDecision(decision)))),
    !answer.possible && !blamed.length && h("p", {}, "That is so in every product, whatever you choose."),
    rules.length &&
      h(
        "details",
        { open: rules.length <= FEW_RULES },
        h("summary", {}, rules.length > 1 ? `The ${rules.length} rules behind it` : "The rule behind it"),
        h("ul.rules", {}, rules),
      ),
    ways.length && h("h3", {}, `To have “${showDecision(wish)}”`),
    ...ways,
    instead && h("h3", {}, "The nearest that is possible"),
    instead && way(showDecision(instead), `${item.spelling} ${instead.operator} ${instead.value}`, []),
    h("button.close", { onclick: () => dialog.close() }, ways.length ? "Keep my choices" : "Close"),
  ];
  dialog.replaceChildren(h("div", {}, parts));
  dialog.onclick = (event) => event.target === dialog && dialog.close();
  if (!dialog.open) dialog.showModal();
  dialog.querySelector("button").focus();
}

function title(item, answer, wish, refused, blamed) {
  if (answer.possible) return sentence(answer.summary);
  if (isFeature(item)) {
    const needed = wish ? wish.negated : certain(item);
    return `${fullLabel(item)} is ${needed ? "required" : "not available"}`;
  }
  if (!refused) return sentence(answer.summary.replace(item.key, () => fullLabel(item)));
  return `“${showDecision(wish)}” ${blamed.length ? "does not fit" : "is not available"}`;
}

function ruleLine({ description, name, text, line }) {
  const place = [name, `line ${line}`].filter(Boolean).join(", ");
  return h("li", {}, description && h("p", {}, description), h("code", {}, text), " ", h("small", {}, place));
}
