// Small helpers for lists of the API's items.

export const byId = (items = []) => new Map(items.map((item) => [item.id, item]));
export const greatest = (values) => values.reduce((most, value) => Math.max(most, value), 0);
export const unique = (values) => [...new Set(values)];

/** Only the fields that hold something. */
export const given = (fields) =>
  Object.fromEntries(Object.entries(fields).filter(([, value]) => value != null && value !== ""));

export const mapValues = (fields, change) =>
  Object.fromEntries(Object.entries(fields).map(([name, value]) => [name, change(value, name)]));
