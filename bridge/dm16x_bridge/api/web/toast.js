// Shows an error for a few seconds, on top of the page.

import { setText } from "./dom.js";

const SHOWN_MS = 8000;
const toast = document.getElementById("toast");
let timer;

export function showToast(text) {
  setText(toast, text);
  clearTimeout(timer);
  timer = setTimeout(hideToast, SHOWN_MS);
}

export function hideToast() {
  setText(toast, "");
}
