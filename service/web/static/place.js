// Keeps what the reader is looking at where it is on the screen, while parts above it change their height.

export function keepingPlace(change) {
  const parts = scrollY ? [...document.querySelectorAll("main [data-live]:not(#outputs)")] : [];
  const places = parts.filter((it) => it.offsetHeight).map((part) => ({ part, top: part.getBoundingClientRect().top }));
  // The first part that begins on the screen, or else the one that fills it.
  const place = places.find(({ top }) => top >= 0 && top < innerHeight) ?? places.findLast(({ top }) => top < 0);
  const outcome = change();
  const shift = place ? place.part.getBoundingClientRect().top - place.top : 0;
  if (Math.abs(shift) >= 1) scrollBy(0, shift);
  return outcome;
}
