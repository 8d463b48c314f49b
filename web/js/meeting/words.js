/** @typedef {import("./member.js").Peer} Peer */

const list = new Intl.ListFormat("en-GB");

/** @param {Peer} peer */
export function nameOf({ id, name }) {
  return name || `Guest ${id}`;
}

/** @param {import("./room.js").Status} status */
export function describeLobby({ participants, max_participants: limit, role }) {
  if (participants.length === 0) return "Nobody is here yet.";
  const names = participants.map(({ name }) => name).filter(Boolean);
  const guests = participants.length - names.length;
  if (guests > 0) names.push(guests === 1 ? "1 guest" : `${guests} guests`);
  const full = role === "participant" && participants.length >= limit ? " The room is full, but you can watch." : "";
  return `${list.format(names)} ${participants.length === 1 ? "is" : "are"} here.${full}`;
}

/** @param {import("./member.js").View} view */
export function describeCount({ members, viewers }) {
  return `${members.length} here${viewers > 0 ? `, ${viewers} watching` : ""}`;
}

/**
 * @param {Peer[]} before
 * @param {Peer[]} after
 */
export function describeChange(before, after) {
  /** @type {(these: Peer[], those: Peer[], verb: string) => string[]} */
  const tell = (these, those, verb) => {
    const names = these.filter(({ id }) => !those.some((peer) => peer.id === id)).map(nameOf);
    return names.length > 0 ? [`${list.format(names)} ${verb}.`] : [];
  };
  return [...tell(before, after, "left"), ...tell(after, before, "joined")].join(" ");
}
