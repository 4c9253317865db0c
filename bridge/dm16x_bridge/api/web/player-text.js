// Words shows and what the player does with them, for every part of the page that names them.

const STARTERS = {
  request: "Started by a command.",
  trigger: "Started by a console's trigger.",
  on_start: "Started when the bridge started.",
  on_loss: "Started when a console was lost.",
  schedule: "Started by the schedule.",
};

const nameIn = (entries, id) => entries[id]?.name ?? id;

// Returns a length as 3:05, or as 1:03:05.
export function clockTime(seconds) {
  const text = new Date(Math.round(seconds) * 1000).toISOString().slice(11, 19);
  return seconds >= 86400 ? "24:00:00" : text.replace(/^00:0?|^0/, "");
}

export const storedText = (show) => `✓ Stored "${show.name}", ${clockTime(show.duration_s)}.`;

// Returns the entry of what plays or, during an interruption, of what goes on after it.
export const programmeOf = ({ player }) => player.programme ?? player;

// Returns the name of the show or the scene that an entry is at.
export const itemName = ({ show, scene }, frame) =>
  show ? nameIn(frame.shows, show) : nameIn(frame.scenes, scene);

// Words all that an entry plays, such as "the playlist “Daytime”".
function listText(entry, frame) {
  if (entry.playlist) return `the playlist “${nameIn(frame.playlists, entry.playlist)}”`;
  const name = `“${itemName(entry, frame)}”`;
  if (entry.scene) return `the scene ${name}`;
  return entry.list.length > 1 ? `${name} and ${entry.list.length - 1} more` : name;
}

// Says where the item that plays comes from, and what follows an interruption.
export function originText(frame) {
  const { player } = frame;
  const isOverProgramme = player.programme && player.programme.state !== "idle";
  return [
    player.playlist && `${player.scene ? "A scene" : "A show"} of ${listText(player, frame)}.`,
    STARTERS[player.started_by],
    isOverProgramme && `It plays once, and then returns to ${listText(player.programme, frame)}.`,
  ]
    .filter(Boolean)
    .join(" ");
}

function nounFor(entry) {
  if (entry.loop) return "loop";
  return entry.playlist ? "playlist" : "show";
}

// Labels a Stop button. A stop ends an interruption together with what is below it.
export function stopLabel({ player }) {
  if (player.state === "idle") return "Stop";
  const noun = nounFor(player);
  if (player.programme && player.programme.state !== "idle") {
    const below = nounFor(player.programme);
    return noun === below ? `Stop both ${noun}s` : `Stop the ${noun} and the ${below}`;
  }
  if (player.started_by !== "schedule") return `Stop the ${noun}`;
  return `Stop the scheduled ${player.scene && !player.playlist ? "scene" : noun}`;
}

// Whether a light has been taken out of what plays, and that can have anything for it.
export function isTakenOut(id, frame) {
  const hasScenes = ({ scene, playlist }) =>
    scene || (playlist && frame.playlists[playlist]?.items.some((item) => item.scene));
  return [frame.player, programmeOf(frame)].some(
    (entry) => entry.left_out?.includes(id) && (frame.lights[id].dmx || hasScenes(entry)),
  );
}
