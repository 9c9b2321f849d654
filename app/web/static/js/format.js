// Numbers and names as people read them.

const formatter = (options) => new Intl.NumberFormat("en", options).format;
const whole = formatter({ maximumFractionDigits: 0 });
const precise = formatter({ maximumSignificantDigits: 4 });
const scientific = formatter({ notation: "scientific", maximumSignificantDigits: 4 });
const compact = formatter({ notation: "compact", maximumSignificantDigits: 4 });

export function number(value) {
  const size = Math.abs(value);
  if (size && size < 1e-4) return scientific(value);
  if (size >= 1e7) return compact(value);
  return size >= 1000 ? whole(value) : precise(value);
}

/** Tells whether the page may show `value` as the number `shown`. */
export const roundsTo = (value, shown) =>
  Number(value.toPrecision(4)) === shown || (Math.abs(value) >= 1000 && Math.round(value) === shown);

export const exact = formatter({ maximumSignificantDigits: 12 });
export const short = (value) => (Math.abs(value) >= 1e4 ? compact(value) : number(value));
export const percent = formatter({ style: "percent" });
export const words = (name) => name.replaceAll("_", " ");
export const count = (amount, noun) => `${whole(amount)} ${noun}${amount === 1 ? "" : "s"}`;

export const signed = (value) => `${value < 0 ? "−" : "+"}${number(Math.abs(value))}`;
export const signedPercent = (share) => `${signed(Number((share * 100).toPrecision(2)))}%`;

export const few = (names, most = 5) =>
  names.slice(0, most).join(", ") + (names.length > most ? ` and ${whole(names.length - most)} more` : "");

/** "2 × fw, nat", from counts by name. */
export const times = (counts) =>
  Object.entries(counts)
    .map(([name, copies]) => (copies > 1 ? `${copies} × ${name}` : name))
    .join(", ");

/** What is taken of a server or a site. An idle one shows all that it has. */
export function amounts({ taken, capacity }) {
  const all = Object.entries(capacity);
  const used = all.filter(([name]) => taken[name]);
  return (used.length ? used : all)
    .map(([name, size]) => `${number(taken[name] ?? 0)} of ${number(size)} ${name}`)
    .join(", ");
}

export const instant = (timestamp) =>
  new Date(timestamp).toLocaleString([], { dateStyle: "medium", timeStyle: "medium" });

export function moment(timestamp) {
  const date = new Date(timestamp);
  const isToday = date.toDateString() === new Date().toDateString();
  return date.toLocaleString([], isToday ? { timeStyle: "short" } : { month: "short", day: "numeric" });
}
