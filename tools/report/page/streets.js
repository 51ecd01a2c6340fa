/** A street map beneath the track, from tiles in Web Mercator. */

const TILE_PIXELS = 256;
const DEEPEST_ZOOM = 19;
const MOST_TILES_KEPT = 500;
const [EQUATOR_M, ECCENTRICITY_2] = [6_378_137, 0.00669437999014];

/** From latitude and longitude in radians to metres east and north of `place`, as the track's are. */
function projectionAt({ latDeg, lonDeg, heightM }) {
  const [lat0, lon0] = [latDeg, lonDeg].map((deg) => deg * Math.PI / 180);
  const earthCentred = (lat, lon) => {
    const radiusM = EQUATOR_M / Math.sqrt(1 - ECCENTRICITY_2 * Math.sin(lat) ** 2);
    const fromAxisM = (radiusM + heightM) * Math.cos(lat);
    const zM = (radiusM * (1 - ECCENTRICITY_2) + heightM) * Math.sin(lat);
    return [fromAxisM * Math.cos(lon - lon0), fromAxisM * Math.sin(lon - lon0), zM];
  };
  const [x0, , z0] = earthCentred(lat0, lon0);
  const project = (lat, lon) => {
    const [x, y, z] = earthCentred(lat, lon);
    return [y, (z - z0) * Math.cos(lat0) - (x - x0) * Math.sin(lat0)];
  };
  const unproject = (eastM, northM) => {
    let [lat, lon] = [lat0, lon0];
    for (let step = 0; step < 5; step++) {
      const [east, north] = project(lat, lon);
      [lat, lon] = [lat + (northM - north) / EQUATOR_M, lon + (eastM - east) / EQUATOR_M / Math.cos(lat)];
    }
    return [lat, lon];
  };
  return { project, unproject };
}

/** Gives a function that paints the tiles within `reach` pixels of the view's middle. */
export function streetPainter(template, onLoad) {
  const images = new Map();
  function imageOf(z, x, y) {
    const url = template.replace(/\{([zxy])\}/g, (_, name) => ({ z, x, y })[name]);
    if (!images.has(url)) images.set(url, Object.assign(new Image(), { onload: onLoad, src: url }));
    if (images.size > MOST_TILES_KEPT) images.delete(images.keys().next().value);
    return images.get(url);
  }
  return (context, place, view, toPixel, reach) => {
    const { project, unproject } = projectionAt(place);
    const [lat, lon] = unproject(view.eastM, view.northM);
    const worldPixels = 2 * Math.PI * EQUATOR_M * Math.cos(lat) * view.perM;
    const zoom = Math.min(DEEPEST_ZOOM, Math.round(Math.log2(worldPixels / TILE_PIXELS)));
    if (!(zoom > 4)) return;
    const count = 2 ** zoom;
    const middle = [0.5 + lon / 2 / Math.PI, 0.5 - Math.asinh(Math.tan(lat)) / 2 / Math.PI].map((share) =>
      share * count
    );
    const cornerOf = (x, y) =>
      toPixel(...project(Math.atan(Math.sinh(Math.PI * (1 - 2 * y / count))), Math.PI * (2 * x / count - 1)));
    const tiles = reach * count / worldPixels;
    for (let x = Math.floor(middle[0] - tiles); x <= middle[0] + tiles; x++) {
      for (let y = Math.max(0, Math.floor(middle[1] - tiles)); y <= middle[1] + tiles && y < count; y++) {
        const image = imageOf(zoom, (x % count + count) % count, y);
        if (!image?.complete || !image.naturalWidth) continue;
        const [[left, top], across, down] = [cornerOf(x, y), cornerOf(x + 1, y), cornerOf(x, y + 1)];
        context.save();
        context.transform(across[0] - left, across[1] - top, down[0] - left, down[1] - top, left, top);
        // The overlap hides the seams.
        context.drawImage(image, 0, 0, 1.003, 1.003);
        context.restore();
      }
    }
  };
}
