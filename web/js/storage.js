/**
 * Returns a text that the browser keeps. One that allows no storage keeps nothing.
 * @param {"localStorage" | "sessionStorage"} area
 * @param {string} key
 */
function kept(area, key) {
  return {
    get() {
      try {
        return window[area].getItem(key) ?? "";
      } catch {
        return "";
      }
    },
    /** @param {string} text */
    set(text) {
      try {
        window[area].setItem(key, text);
      } catch {
        // The page then asks for it again.
      }
    },
  };
}

/** The server's token goes no further than this tab. */
export const keptToken = kept("sessionStorage", "vtpeer.token");
export const keptName = kept("localStorage", "vtpeer.name");
