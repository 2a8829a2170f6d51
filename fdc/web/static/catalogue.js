// The tree of `/api/model`, with each item linked to its parent and group and given a label for people.

export const catalogue = { root: null, items: [], byKey: new Map(), totals: [] };

const MONEY = /price|cost|preis|prix|kosten/i;

export const isFeature = (item) => !item.type;
export const isNumber = (item) => item.type === "int" || item.type === "decimal";
export const isRadio = (feature) => feature.group?.high === 1 && feature.group.members.length > 1;

export function loadCatalogue(tree) {
  // Imported names are product names already; those of the language are identifiers.
  const identifiers = tree.format === "fdf";

  function add(item, parent) {
    item.parent = parent;
    item.label = identifiers || item.totals ? spaced(item.name) : item.name;
    item.memberLabel = identifiers ? spaced : String;
    catalogue.items.push(item);
    catalogue.byKey.set(item.key, item);
    if (!isFeature(item)) return;
    for (const list of ["attributes", "groups", "children"]) item[list] ??= [];
    for (const below of [...item.attributes, ...item.children]) add(below, item);
    for (const group of item.groups) {
      group.members = group.members.map((key) => catalogue.byKey.get(key));
      for (const member of group.members) member.group = group;
    }
  }

  catalogue.root = tree.root;
  add(tree.root, null);
  const totals = tree.root.attributes.filter((item) => isNumber(item) && item.derived);
  const main = totals.findLast((item) => MONEY.test(item.name)) ?? totals.at(-1);
  catalogue.totals = main ? [main, ...totals.filter((item) => item !== main)] : [];
}

export const isMoney = (item) => MONEY.test(item.name);

function spaced(name) {
  const instance = name.replace(/\[(\d+)\]$/, " $1");
  return /^[\p{L}\d_]+( \d+)?$/u.test(instance)
    ? instance.replace(/(?<=\p{Ll}{2})(?=\p{Lu}\p{Ll})/gu, " ").replace(/(?<=.)_+(?=.)/g, " ")
    : instance;
}

/** From the item's parent up to the root. */
export function ancestors(item) {
  const found = [];
  for (let above = item.parent; above; above = above.parent) found.push(above);
  return found;
}

/** A label that makes sense away from the item's place in the tree, such as "Carpet › Color". */
export function fullLabel(item) {
  const { parent } = item;
  const needsParent = parent?.parent && (!isFeature(item) || /\]\./.test(item.key));
  return needsParent ? `${fullLabel(parent)} › ${item.label}` : item.label;
}
