// Numbers, domains and decisions as data. A number may be a string, and is never rounded on its way.

/** A number in steps of its last place. All the values of one attribute have the same places. */
export const steps = (number) => BigInt(String(number).replace(".", ""));

export function fromSteps(count, like) {
  const places = String(like).split(".")[1]?.length ?? 0;
  const digits = String(count < 0n ? -count : count).padStart(places + 1, "0");
  const text = places ? `${digits.slice(0, -places)}.${digits.slice(-places)}` : digits;
  return count < 0n ? `-${text}` : text;
}

/** The least and greatest of some runs, which need not be in order. */
export function hull(runs) {
  if (!runs.length) return null;
  return runs.reduce(([least, most], [low, high]) => [less(low, least) ? low : least, less(most, high) ? high : most]);
}

export function less(one, other) {
  return Number(one) === Number(other) ? steps(one) < steps(other) : Number(one) < Number(other);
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

/** The value in the runs that is closest to a count of steps. */
export function closest(runs, wanted) {
  const distance = (count) => (count < wanted ? wanted - count : count - wanted);
  const nearest = runs
    .map((run) => run.map(steps))
    .map(([low, high]) => (wanted < low ? low : wanted > high ? high : wanted))
    .reduce((best, count) => (distance(count) < distance(best) ? count : best));
  return fromSteps(nearest, runs[0][0]);
}

/** Takes apart a decision that the server has written, which always spells out the item's key. */
export function decisionOn(item, text) {
  const negated = text.startsWith(`not ${item.spelling}`);
  const rest = text.slice(item.spelling.length + (negated ? 5 : 1));
  const [operator] = rest.split(" ", 1);
  return { item, text, negated, operator, value: rest.slice(operator.length + 1) };
}
