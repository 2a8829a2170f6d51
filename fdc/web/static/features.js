// The tree as sections, groups and rows. What is folded away is not built, so a huge model stays quick.

import { exclude, rivalsOf, select, unselect, why } from "./actions.js";
import { attributeView } from "./attributes.js";
import { catalogue, isNumber, isRadio } from "./catalogue.js";
import { aside, clearButton } from "./controls.js";
import { h, paged, setText, together, uniqueId } from "./dom.js";
import { certain, known, store } from "./store.js";
import { listed, showNumber } from "./values.js";

// A small model is shown whole. In a medium one, what is selected unfolds. A large one mostly unfolds by hand.
const SMALL = 80;
const MEDIUM = 1000;
const BADGES = { required: "Included", impossible: "Not available", excluded: "Left out" };

const isConstant = (item) => isNumber(item) && item.derived && listed(item.values, 1)?.length === 1;
const notTotals = (feature) => feature.attributes.filter((item) => !catalogue.totals.includes(item));
const ownAttributes = (feature) => notTotals(feature).filter((item) => !isConstant(item));
const hasInside = (feature) => feature.children.length + ownAttributes(feature).length > 0;

export function sectionsView() {
  const { root } = catalogue;
  const plain = root.children.filter((child) => !child.group);
  const loose = root.children.filter((child) => child.group || !hasInside(child));
  const cards = plain.filter(hasInside).map((child) => () => featureView(child, { section: true }));
  const general = (title, children, attributes) => () =>
    together(h("div", {}, h("h2", {}, title)), [insideView(children, attributes)]);
  if (ownAttributes(root).length) cards.unshift(general("General", [], ownAttributes(root)));
  if (!root.synthetic && !root.mandatory) cards.unshift(() => featureView(root));
  if (loose.length) cards.push(general("Options", loose, []));
  const list = paged(cards, (make) => together(h("section.card", {}), [make()]), 30);
  if (root.description) list.element.prepend(h("p.introduction", {}, root.description));
  return list;
}

function insideView(children, attributes) {
  const blocks = children.filter((child) => !child.group || child === child.group.members[0]);
  const view = (child) => (child.group ? groupView(child.group) : featureView(child));
  return together(h("div.inside", {}), [
    paged(attributes.filter((item) => !item.derived), attributeView),
    paged(blocks, view),
    paged(attributes.filter((item) => item.derived), attributeView),
  ]);
}

function groupView({ low, high, members }) {
  const name = uniqueId();
  const most = high === null || high >= members.length ? null : high;
  let rule = most === null ? (low ? `at least ${low}` : "any") : low ? `${low} to ${most}` : `up to ${most}`;
  if (low === high) rule = low === 1 ? "one" : low;
  const element = h("fieldset", {}, h("legend", {}, `Choose ${rule}`));
  return together(element, [paged(members, (member) => featureView(member, { name }))]);
}

/** One of: chosen, excluded (by the user); required, impossible (as consequences); other; unchecked; open. */
function stateOf(feature) {
  const value = certain(feature);
  if (store.decided.has(feature)) return value ? "chosen" : "excluded";
  if (value === null) return known(feature).includes(true) ? "open" : "unchecked";
  if (value) return "required";
  // Picking this would replace the user's pick, so that pick does not rule it out.
  return store.decisions.some(rivalsOf(feature)) ? "other" : "impossible";
}

/** One that was `found` by a search is away from its parent, and starts folded. */
export function featureView(feature, { name = uniqueId(), section = false, found = false } = {}) {
  const size = catalogue.items.length;
  const foldable = Boolean(feature.parent) && hasInside(feature);
  const fixed = foldable && feature.mandatory;
  const lonely = fixed && feature.parent.children.length <= 2;
  let unfolded = found ? false : null;
  let inside = null;

  const input = h("input", { type: isRadio(feature) ? "radio" : "checkbox", name, "aria-label": feature.label });
  input.onclick = () => {
    if (size > MEDIUM && input.checked) unfolded = true;
    (input.checked ? select : unselect)(feature);
  };
  const badge = h("span.badge", { id: uniqueId() });
  input.setAttribute("aria-describedby", badge.id);
  const reason = aside("Why?", feature, () => why(feature));
  const without = aside("Leave out", feature, () => exclude(feature));
  without.classList.add("shy");
  const clear = clearButton(feature);
  const fold = h("button.fold", { "aria-label": `Inside ${feature.label}` });
  fold.onclick = () => {
    unfolded = fold.ariaExpanded !== "true";
    update();
  };
  const title = h(section ? "h2.name" : "span.name", {}, feature.label);
  const row = h(
    "div.row",
    {},
    fixed ? h("div.pick", { onclick: fold.onclick }, title) : h("label.pick", {}, input, title),
    h("span.margin", {}, badge, reason, without, clear, facts(feature)),
    foldable && fold,
  );
  const description = feature.description && h("p.description", {}, feature.description);
  const element = h("div.feature", { "data-key": feature.key }, row, description);

  function update() {
    const state = stateOf(feature);
    const selected = certain(feature);
    // What merely goes with its parent, or with a pick inside it, needs no remark.
    const plain =
      fixed ||
      (state === "impossible" && !found && feature.parent && certain(feature.parent) === false) ||
      (state === "required" && feature.children.some((child) => store.decided.has(child) && certain(child)));
    element.dataset.state = state;
    element.classList.toggle("off", selected === false);
    if (!store.waiting) input.checked = selected === true;
    setText(badge, (!plain && BADGES[state]) || "");
    reason.hidden = plain || !["required", "impossible"].includes(state);
    without.hidden = fixed || isRadio(feature) || selected !== null;
    clear.hidden = !(state === "excluded" || (state === "chosen" && (fixed || isRadio(feature))));
    if (!foldable) return;
    const shown = unfolded ?? (size <= SMALL || (size <= MEDIUM ? section || selected === true : lonely));
    fold.ariaExpanded = shown;
    if (shown && !inside) element.append((inside = insideView(feature.children, ownAttributes(feature))).element);
    if (inside) inside.element.hidden = !shown;
    if (shown) inside.update();
  }
  return { element, update };
}

/** A feature's constants. One that goes into a total is shown as what it adds. */
function facts(feature) {
  const constants = notTotals(feature).filter(isConstant).map((item) => [item.label, item.values[0][0]]);
  const texts = [...Object.entries(feature.data ?? {}), ...constants].flatMap(([name, value]) => {
    const total = catalogue.totals.find((item) => item.totals === name);
    if (!/^-?\d+(\.\d+)?$/.test(value)) return `${name}: ${value}`;
    if (!total) return `${name} ${showNumber(value)}`;
    if (!Number(value)) return [];
    return `${Number(value) > 0 ? "+" : ""}${showNumber(value, total.unit)}${total.unit ? "" : ` ${name}`}`;
  });
  return texts.length && h("span.facts", {}, texts.join(" · "));
}
