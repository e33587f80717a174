// The browser's side of cookie.py.

const SECONDS = 400 * 24 * 3600; // The longest that browsers allow.

export function render({ model }) {
  const stored = document.cookie.match(new RegExp(`(?:^|; )${model.cookie}=([0-9a-f]{32})(?:;|$)`))?.[1];
  const secure = location.protocol === "https:" ? "; Secure" : "";
  document.cookie = `${model.cookie}=${stored ?? model.token}; Path=/; Max-Age=${SECONDS}; SameSite=Lax${secure}`;
  if (stored && stored !== model.token) model.send_msg(stored);
}
