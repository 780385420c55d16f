// Files to and from the user's disk.

import { element } from "./dom.mjs";

/** @typedef {{ name?: string, file?: string, error?: undefined } | Refusal} Upload */

/**
 * The type is not text/plain, since iOS would then add .txt to the name.
 * @param {string} name
 * @param {BlobPart} content
 */
export function save(name, content, type = "application/octet-stream") {
  const href = URL.createObjectURL(new Blob([content], { type }));
  element("a", { href, download: name.replace(/[^\w.-]+/g, "-") }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/**
 * @param {Blob} blob
 * @returns {Promise<string>}
 */
export function base64Of(blob) {
  return new Promise((resolve) => {
    const reader = new FileReader();
    reader.onloadend = () => resolve(reader.result?.toString().split("base64,")[1] ?? "");
    reader.readAsDataURL(blob);
  });
}

/**
 * A hidden file input. `receive` gets `{name, file}`, or `{error}` past `limit` bytes.
 * It offers every file, since iOS greys out those of an `accept` that it does not know, like .ode.
 * @param {number} limit
 * @param {(upload: Upload) => void} receive
 */
export function filePicker(limit, receive) {
  const input = element("input", { type: "file", hidden: "" });
  input.addEventListener("change", async () => {
    const chosen = input.files?.[0];
    if (!chosen) return;
    const tooLarge = { error: `${chosen.name} is larger than ${limit / 1000} kB.` };
    const upload =
      chosen.size > limit ? tooLarge : { name: chosen.name, file: await base64Of(chosen) };
    input.value = "";
    receive(upload);
  });
  return input;
}
