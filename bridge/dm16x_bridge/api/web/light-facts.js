// Works out the facts about a light that both its card and its row in the table show.

// Returns a light's home state, which it goes back to after a console, a show or a blackout.
export const homeOf = (light) => light.home ?? light;
export const lightPath = (id) => `lights/${encodeURIComponent(id)}`;
export const percent = (share) => `${Math.round(share * 100)}%`;
export const addressOf = ({ dmx }) => (dmx ? `${dmx.universe}/${dmx.address}` : "");

// Returns the command for a picked colour. It turns the white emitters off.
export const inColor = (light, rgb) => ({ color: light.emitters.map((_, n) => rgb[n] ?? 0) });

// Returns the text and the tone of the badge that says who has a light.
export function sourceOf(light, frame) {
  if (light.source === "show") return ["▶ Show", "info"];
  if (light.source !== "console") return ["Home", ""];
  const universes = [];
  for (let n = light.dmx.universe; n <= light.dmx.last_universe; n++)
    universes.push(frame.universes[n]);
  const held = universes.find((universe) => universe?.state === "holding");
  const isLive = universes.some((universe) => universe?.state === "live");
  if (!held || isLive) return ["● Console", "info"];
  return [held.hold_left_s ? `◐ Holding, ${held.hold_left_s} s left` : "◐ Holding", "info"];
}

// Whether a search finds a light: by name or id, by a universe such as "2/", or by an address
// within it, such as "2/17".
export function matches(id, light, text) {
  const place = text.match(/^(\d+)[/.](\d*)$/);
  if (place && light.dmx) {
    const { universe, address, last_universe, last_address } = light.dmx;
    const from = place[1] * 512 + (Number(place[2]) || 1);
    const to = place[1] * 512 + (Number(place[2]) || 512);
    if (to >= universe * 512 + address && from <= last_universe * 512 + last_address) return true;
  }
  return `${id} ${light.name}`.toLowerCase().includes(text);
}
