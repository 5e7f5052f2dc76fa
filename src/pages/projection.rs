//! Degrees to the map's pixels, in the Web Mercator of tile servers.

use std::f64::consts::{PI, TAU};

use crate::fleet::BoundingBox;

pub const WIDTH: f64 = 720.0;
pub const HEIGHT: f64 = 540.0;
const EQUATOR_M: f64 = 40_075_017.0;
const MAX_LATITUDE: f64 = 85.05;
/// Limits the zoom: the closest view is some 200 m wide.
const MAX_WORLD_PIXELS: f64 = 1e8;
const TILE_PIXELS: f64 = 256.0;

/// Projects degrees to fractions of the world map's width and height, from its north-western corner.
fn mercator((longitude, latitude): (f64, f64)) -> (f64, f64) {
    let stretched = latitude.clamp(-MAX_LATITUDE, MAX_LATITUDE).to_radians().tan().asinh();
    (longitude / 360.0 + 0.5, 0.5 - stretched / TAU)
}

/// The part of the world that the map shows.
pub struct MapProjection {
    /// The map's top left corner, as [`mercator`] gives it.
    corner: (f64, f64),
    /// The width of the whole world at this zoom.
    world_pixels: f64,
}

/// An image from the tile server, and its place on the map in pixels.
pub struct MapTile {
    /// The zoom level, the column and the row: a tile address's z, x and y.
    pub number: [i64; 3],
    pub corner: (f64, f64),
    pub size: f64,
}

impl MapProjection {
    /// Centres the box, and lets it fill 90 % of the map's width or height.
    pub fn showing(BoundingBox([west, south, east, north]): BoundingBox) -> Self {
        let ((left, top), (right, bottom)) = (mercator((west, north)), mercator((east, south)));
        let world_pixels = (0.9 * (WIDTH / (right - left)).min(HEIGHT / (bottom - top))).min(MAX_WORLD_PIXELS);
        let corner = ((left + right - WIDTH / world_pixels) / 2.0, (top + bottom - HEIGHT / world_pixels) / 2.0);
        Self { corner, world_pixels }
    }

    /// The pixel of a longitude and latitude.
    pub fn pixel(&self, position: (f64, f64)) -> (f64, f64) {
        let (x, y) = mercator(position);
        ((x - self.corner.0) * self.world_pixels, (y - self.corner.1) * self.world_pixels)
    }

    /// The longitude and latitude of a pixel.
    fn position(&self, (x, y): (f64, f64)) -> (f64, f64) {
        let (x, y) = (self.corner.0 + x / self.world_pixels, self.corner.1 + y / self.world_pixels);
        ((360.0 * (x - 0.5)).clamp(-180.0, 180.0), (PI - TAU * y).sinh().atan().to_degrees())
    }

    /// The bounds of the square of `size` pixels that is centred on a pixel.
    pub fn area_around(&self, (x, y): (f64, f64), size: f64) -> BoundingBox {
        let [(west, south), (east, north)] = [-0.5, 0.5].map(|side| self.position((x + side * size, y - side * size)));
        BoundingBox([west, south, east, north])
    }

    /// A round distance in metres, and its length in pixels.
    pub fn scale_bar(&self) -> (f64, f64) {
        let pixel_m = EQUATOR_M * self.position((0.0, HEIGHT / 2.0)).1.to_radians().cos() / self.world_pixels;
        let decade = 10_f64.powf((150.0 * pixel_m).log10().floor());
        let metres =
            [5.0 * decade, 2.0 * decade].into_iter().find(|metres| *metres <= 150.0 * pixel_m).unwrap_or(decade);
        (metres, metres / pixel_m)
    }

    pub fn tiles(&self) -> Vec<MapTile> {
        let zoom = (self.world_pixels / TILE_PIXELS).log2().round().clamp(0.0, 18.0) as i64;
        let (count, size) = ((1 << zoom) as f64, self.world_pixels / (1 << zoom) as f64);
        let indices = |start: f64, pixels: f64| {
            (start * count).max(0.0) as i64..(start * count + pixels / size).ceil().min(count) as i64
        };
        let corner = |index: i64, start: f64| (index as f64 - start * count) * size;
        let tile =
            |x, y| MapTile { number: [zoom, x, y], corner: (corner(x, self.corner.0), corner(y, self.corner.1)), size };
        indices(self.corner.0, WIDTH).flat_map(|x| indices(self.corner.1, HEIGHT).map(move |y| tile(x, y))).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_place_lies_on_its_tile() {
        // The Python library mercantile gives tile(7.662, 45.063, 13) = (4270, 2944).
        let (place, map) = ((7.662, 45.063), MapProjection::showing(BoundingBox([7.61, 45.06, 7.71, 45.07])));
        let (x, y) = map.pixel(place);
        let holds = |tile: &MapTile| {
            [x - tile.corner.0, y - tile.corner.1].iter().all(|inside| (0.0..tile.size).contains(inside))
        };
        assert_eq!(map.tiles().into_iter().find(holds).unwrap().number, [13, 4270, 2944]);
        // A tenth of a degree is 7.86 km there, and takes 648 pixels.
        assert!(map.scale_bar().0 == 1000.0 && (map.scale_bar().1 - 648.0 / 7.862).abs() < 0.1);
    }
}
