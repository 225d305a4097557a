// A file's content must stay text on a terminal. JSON Lines and CSV are escaped in zig-src/text/strings.zig.

/** C0, DEL, C1, the line separators, and what changes the direction of text. */
const CONTROLS = /[\p{Cc}\p{Bidi_Control}\u2028\u2029]/gu;

/** The escapes are JSON's and JavaScript's, so quoted text keeps its meaning. */
export function escapeControls(text: string): string {
  return text.replace(CONTROLS, (control) => `\\u${control.charCodeAt(0).toString(16).padStart(4, "0")}`);
}
