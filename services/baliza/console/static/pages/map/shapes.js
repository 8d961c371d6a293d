// The geometry of geofences. A point is [lon, lat].
const EARTH_M = 6_371_000, RADIAN = Math.PI / 180, SIDES = 64;

/** The point `metres` away on a bearing, in radians from north. */
export function travel([lon, lat], metres, bearing) {
  const [arc, from] = [metres / EARTH_M, lat * RADIAN];
  const to = Math.asin(Math.sin(from) * Math.cos(arc) + Math.cos(from) * Math.sin(arc) * Math.cos(bearing));
  const turn = Math.atan2(Math.sin(bearing) * Math.sin(arc) * Math.cos(from), Math.cos(arc) - Math.sin(from) * Math.sin(to));
  return [lon + turn / RADIAN, to / RADIAN];
}

/** As GeoJSON, which has no circles. */
export function outline(geometry) {
  if (geometry.type !== "Circle") return geometry;
  const { lon, lat, radius_m } = geometry;
  const ring = Array.from({ length: SIDES }, (_, side) => travel([lon, lat], radius_m, (side / SIDES) * 2 * Math.PI));
  return { type: "Polygon", coordinates: [[...ring, ring[0]]] };
}

export const extent = (geometry) => outline(geometry).coordinates.flat(geometry.type === "MultiPolygon" ? 2 : 1);
