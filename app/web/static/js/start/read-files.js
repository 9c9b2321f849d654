// Reading the user's files, with the file's name in whatever goes wrong.

import { post, postFiles, remove, withQuery } from "../api.js";

/** The service itself names each of several files. */
export async function reading(files, work) {
  try {
    return await work();
  } catch (error) {
    if (files.length === 1) error.message = `${files[0].name}: ${error.message}`;
    throw error;
  }
}

export const imported = (path, files, query = {}) =>
  reading(files, () => postFiles(withQuery(`${path}/import`, query), files));

export async function jsonIn(file) {
  const text = await file.text();
  if (text.includes("\uFFFD")) throw new Error("it is not UTF-8 text; save it as UTF-8");
  const content = JSON.parse(text);
  if (content === null || typeof content !== "object") throw new Error("it must hold a JSON object");
  return content;
}

/** Reads the catalogue in a file field. It gives the `file` and its `vnfs`, or undefined if no file is chosen. */
export async function catalogIn(field) {
  const [file] = await field.read();
  if (!file) return undefined;
  return reading([file], async () => {
    const content = await jsonIn(file);
    const vnfs = content.vnfs ?? content;
    if (!Array.isArray(vnfs) || !vnfs.every((vnf) => typeof vnf?.id === "string"))
      throw new Error("it must hold a list of VNF types, each with an id");
    return { file, vnfs };
  });
}

/** Runs `work(id)` while a catalogue is stored, for an import to match its names to. Without one, there is no id. */
export async function withStored(catalog, work) {
  if (!catalog) return work(undefined);
  const { id } = await reading(catalog.file ? [catalog.file] : [], () => post("catalogs", { vnfs: catalog.vnfs }));
  try {
    return await work(id);
  } finally {
    await remove(`catalogs/${id}`).catch(() => {}); // an error of the work is the one to tell
  }
}
