// The page's own words, from one file a language, and numbers as the visitor writes them.
// A number may be a string, and is never rounded on its way, except money to its currency's places.

const placesOf = (number) => String(number).split(".")[1]?.length ?? 0;
const languageOf = (tag) => tag.split("-")[0].toLowerCase();

function isLocale(tag) {
  try {
    return Intl.NumberFormat.supportedLocalesOf(tag).length > 0;
  } catch {
    return false;
  }
}

/** `asked` is a language or a locale. A bare language takes its region from the browser, if that has one. */
export async function loadLocale(api, languages, asked) {
  let tags = navigator.languages.filter(isLocale);
  if (asked && isLocale(asked)) tags = [tags.find((tag) => languageOf(tag) === asked) ?? asked, ...tags];
  const language = tags.map(languageOf).find((code) => Object.hasOwn(languages, code)) ?? "en";
  const files = await Promise.all([...new Set(["en", language])].map((code) => api.ask(`static/words/${code}.json`)));
  return new Locale(tags[0] ?? "en", language, Object.assign({}, ...files), languages);
}

class Locale {
  #formats = new Map();

  constructor(tag, language, words, languages) {
    Object.assign(this, { tag, language, words, languages });
    const parts = this.#format({ minimumFractionDigits: 1 }).formatToParts(1234567.5);
    [this.group, this.point] = ["group", "decimal"].map((kind) => parts.find(({ type }) => type === kind)?.value);
  }

  /** The words for a key, with `{name}` filled in. Those with a `count` may have plural forms. */
  t = (key, fields = {}) => {
    const forms = this.words[key];
    const text = forms.other ? (forms[new Intl.PluralRules(this.language).select(fields.count)] ?? forms.other) : forms;
    return text.replace(/\{(\w+)\}/g, (_, name) => (name === "count" ? this.number(fields.count) : fields[name]));
  };

  listing(words, most = 4) {
    const cut =
      words.length > most ? [...words.slice(0, most - 1), this.t("more", { count: words.length - most + 1 })] : words;
    return new Intl.ListFormat(this.language).format(cut);
  }

  number(number, unit = "", options = {}) {
    // People expect an amount of money to have two places, or none.
    const places = Math.max(placesOf(number), placesOf(number) && /^\p{Sc}$/u.test(unit) ? 2 : 0);
    const text = this.#text(number, { minimumFractionDigits: places, maximumFractionDigits: places, ...options });
    return unit ? `${text}\u00a0${unit}` : text;
  }

  money(number, currency, options = {}) {
    if (!/^[A-Z]{3}$/.test(currency)) return this.number(number, currency ?? "", options);
    const style = { style: "currency", currency, ...options };
    // A rate, such as 0.125 € a page, keeps its places.
    const places = placesOf(number) > 2 ? Math.max(3, placesOf(number)) : undefined;
    return this.#text(number, { ...style, maximumFractionDigits: places });
  }

  /** As it stands in a field. */
  typed(number) {
    return this.number(number, "", { useGrouping: false });
  }

  /** What someone typed, as a decision writes it, or null. A separator of thousands must stand where one can. */
  read(text) {
    const plain = text.replace(/[\s'’]/g, "").replace("−", "-");
    const [whole, fraction, ...extra] = plain.split(this.point);
    const marked = whole.replaceAll(this.group, "_");
    if (extra.length || !/^[-+]?(\d+|[1-9]\d{0,2}(_\d{2,3})*_\d{3})$/.test(marked) || !/^\d+$/.test(fraction ?? "0"))
      return null;
    return marked.replaceAll("_", "") + (fraction ? `.${fraction}` : "");
  }

  #text(number, options) {
    const parts = this.#format(options).formatToParts(String(number));
    return parts.map(({ type, value }) => (type === "minusSign" ? "−" : value)).join("");
  }

  #format(options) {
    const key = JSON.stringify(options);
    if (!this.#formats.has(key))
      this.#formats.set(key, new Intl.NumberFormat(this.tag, { numberingSystem: "latn", ...options }));
    return this.#formats.get(key);
  }
}
