// The service's faults in a user's terms: by the names that they wrote, and alike ones as one.

import { few, words } from "./format.js";

const NOUNS = {
  requests: "request",
  network_services: "service",
  vnfs: "VNF type",
  nodes: "node",
  servers: "server",
  links: "link",
};
const QUOTED = /'(?:[^'\\]|\\.)*'/g;
const PLACE = /^((?:sheet '.*?', )?(?:row|line) \d+)(.*)$/s;
const MOST_REPORTED = 50;

/** One line for each kind among `errors`. With the `body` that was sent, an item is called by its id. */
export function faultLines(errors, body) {
  const faults = errors.map((error) => located(error, body));
  const groups = Map.groupBy(
    faults,
    ({ noun, field, cause }) => `${noun} ${field} ${cause.replace(QUOTED, "").replace(/;.*/s, "")}`,
  );
  const lines = [...groups.values()].map(line);
  return errors.length < MOST_REPORTED ? lines : [...lines, `Checking stopped at ${MOST_REPORTED} faults.`];
}

function line(group) {
  const [{ noun, field, cause }] = group;
  const items = [...new Set(group.map(({ item }) => item).filter(Boolean))];
  const causes = [...new Set(group.map((each) => each.cause))];
  const where = [items.length > 0 && `${noun && `${noun}${items.length > 1 ? "s" : ""} `}${few(items)}`, field]
    .filter(Boolean)
    .join(", ");
  const others = causes.slice(1).map((each) => each.replace(/;.*/s, "").match(QUOTED)?.at(-1) ?? each);
  return `${where}${where && ": "}${cause}${others.length ? ` (likewise ${few(others)})` : ""}`;
}

function located({ pointer, parameter, detail }, body) {
  const [, row, rest] = detail.match(PLACE) ?? [];
  if (row) return { noun: "", item: row, field: "", cause: rest.replace(/^[,:] /, "") };
  const path = parameter
    ? [parameter]
    : pointer
        .split("/")
        .slice(1)
        .map((part) => part.replaceAll("~1", "/").replaceAll("~0", "~"));
  const at = path.findIndex((part, index) => Object.hasOwn(NOUNS, part) && /^\d+$/.test(path[index + 1]));
  const fieldOf = (parts) => words(parts.filter((part) => !/^\d+$/.test(part) && part !== "solver").join(" "));
  if (at < 0) return { noun: "", item: "", field: fieldOf(path), cause: detail };
  const id = path.slice(0, at + 2).reduce((part, key) => part?.[key], body)?.id;
  const item = typeof id === "string" ? `'${id}'` : `no. ${Number(path[at + 1]) + 1}`;
  return { noun: NOUNS[path[at]], item, field: fieldOf(path.slice(at + 2)), cause: detail };
}
