// The API key: asked for when the service wants one, and kept for the life of the tab.

const STORED_AS = "chainplace.key";
let asking = null;

export const currentKey = () => sessionStorage.getItem(STORED_AS);

/** Forgets the key and all that it showed. The service then asks for another. */
export function changeKey() {
  sessionStorage.removeItem(STORED_AS);
  location.reload();
}

/** Resolves once there is a key to try other than `refused`. Calls that fail together share one dialog. */
export async function askForKey(refused) {
  if (currentKey() !== refused) return;
  await (asking ??= new Promise((resolve) => {
    const dialog = document.querySelector("#key");
    const form = dialog.querySelector("form");
    dialog.querySelector(".error").hidden = refused === null;
    form.reset();
    form.onsubmit = () => sessionStorage.setItem(STORED_AS, form.elements.key.value.trim());
    dialog.onclose = () => {
      asking = null;
      resolve();
    };
    dialog.showModal();
  }));
}
