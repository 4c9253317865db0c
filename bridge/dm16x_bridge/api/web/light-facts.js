// What the card and the table both say of a light.

// While a console or a blackout has the light, this is what it goes back to.
export const homeOf = (light) => light.home ?? light;
export const percent = (share) => `${Math.round(share * 100)}%`;
export const addressOf = ({ dmx }) => (dmx ? `${dmx.universe}/${dmx.address}` : "");

// A picked colour is all there is: the white emitters go out.
export const inColor = (light, rgb) => ({ color: light.emitters.map((_, n) => rgb[n] ?? 0) });

// The text and the tone of its badge.
export function sourceOf(light, frame) {
  if (light.source !== "console") return ["Home", ""];
  const universes = [];
  for (let n = light.dmx.universe; n <= light.dmx.last_universe; n++)
    universes.push(frame.universes[n]);
  const held = universes.find((universe) => universe?.state === "holding");
  const isLive = universes.some((universe) => universe?.state === "live");
  if (!held || isLive) return ["● Console", "info"];
  return [held.hold_left_s ? `◐ Holding, ${held.hold_left_s} s left` : "◐ Holding", "info"];
}

// By name or id, by a universe such as "2/", or by any address that it takes, such as "2/17".
export function matches(id, light, text) {
  const place = text.match(/^(\d+)[/.](\d*)$/);
  if (place && light.dmx) {
    const { universe, address, last_universe, last_address } = light.dmx;
    const [from, to] = [+place[2] || 1, +place[2] || 512].map((slot) => place[1] * 512 + slot);
    if (to >= universe * 512 + address && from <= last_universe * 512 + last_address) return true;
  }
  return `${id} ${light.name}`.toLowerCase().includes(text);
}
