// The colours of the species and of their types. They match those in page.css.

export const COLOURS = {prey: "#0072b2", predators: "#c75400"};
export const INK = "#1b2430";
export const GREY = "#6b7582";

const LIGHTEST = {prey: [130, 200, 240], predators: [245, 180, 90]};
const DARKEST = {prey: [5, 35, 90], predators: [90, 20, 0]};

/** Return a type's colour: its species' colour, from light for the first type to dark for the last. */
export function typeColour(species, type, typeCount) {
  const share = type / Math.max(typeCount - 1, 1);
  const channels = LIGHTEST[species].map((light, index) => Math.round(light + share * (DARKEST[species][index] - light)));
  return `rgb(${channels.join(",")})`;
}
