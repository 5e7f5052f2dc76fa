//! The map: a marker for each exchanger, or a grid of counts where there are too many exchangers.

use std::collections::BTreeMap;

use maud::{Markup, html};

use super::{
    PageRenderer, format, marker,
    projection::{HEIGHT, MapProjection, WIDTH},
};
use crate::{
    fleet::{BoundingBox, ExchangerQuery, FleetExchanger},
    model::{Status, StatusCounts},
};

const MAX_MARKERS: usize = 1500;
const CELL_PIXELS: f64 = 60.0;
/// The distance between markers in the rows that stand in for a map.
const STEP_PIXELS: f64 = 22.0;

/// An exchanger and its position: first in degrees, and after projection in pixels.
type PositionedExchanger<'a> = (&'a FleetExchanger, (f64, f64));

impl PageRenderer<'_> {
    pub(super) fn map(&self, members: &[&FleetExchanger], query: &ExchangerQuery) -> Markup {
        let mut positioned = Vec::from_iter(members.iter().filter_map(|member| Some((*member, member.position()?))));
        let Some(area) = query.area.or_else(|| bounds(&positioned)) else { return self.rows_of_markers(members) };
        let (projection, without_position) = (MapProjection::showing(area), members.len() - positioned.len());
        positioned.iter_mut().for_each(|(_, at)| *at = projection.pixel(*at));
        let tiles = self.config.http.map_tiles.as_ref().filter(|_| !self.is_report());
        html! {
            svg.map viewBox={ "0 0 " (WIDTH) " " (HEIGHT) } role="group" aria-label="Map of the exchangers" {
                @if let Some(template) = tiles { (background(template, &projection)) }
                @if positioned.len() > MAX_MARKERS {
                    (self.cells(&positioned, &projection, query))
                } @else {
                    @if !self.is_report() { (self.zoom_links(&projection, query)) }
                    (network_names(&positioned))
                    (self.markers(&mut positioned))
                }
                (scale_bar(&projection))
            }
            p.soft.note {
                @if query.area.is_some() { a href=[self.dashboard_link("./", &ExchangerQuery { area: None, offset: None, ..query.clone() })] { "Show the whole map" } ". " }
                @if !self.is_report() { "Choose a marker for its evidence, or a place to zoom in. " }
                @if without_position > 0 { "Not shown, for lack of coordinates: " (format::count(without_position)) ". " }
                @if tiles.is_some() { (self.config.http.map_attribution.as_deref().unwrap_or_default()) }
            }
        }
    }

    /// Fouled exchangers are drawn last, so that they lie on top.
    fn markers(&self, positioned: &mut [PositionedExchanger<'_>]) -> Markup {
        positioned.sort_by_key(|(member, _)| (member.standing.is_fouled(), member.standing != Status::Clean));
        html! {
            @for (member, (x, y)) in positioned {
                a.marker href=[self.href(member)] tabindex="-1" {
                    title { (member.id) " " (member.asset.name.as_deref().unwrap_or_default()) ": " (format::status(member.standing)) }
                    circle cx=(x.round()) cy=(y.round()) r="6" fill="transparent" {}
                    (marker::at(member.standing, (*x, *y)))
                }
            }
        }
    }

    /// The link to the map of `area`.
    fn zoomed(&self, area: BoundingBox, query: &ExchangerQuery) -> Option<String> {
        self.dashboard_link("./", &ExchangerQuery { area: Some(area), offset: None, ..query.clone() })
    }

    /// An invisible grid of links, each of which zooms in on its square.
    fn zoom_links(&self, projection: &MapProjection, query: &ExchangerQuery) -> Markup {
        let size = WIDTH / 8.0;
        let corners = (0..48).map(|index| (f64::from(index % 8) * size, f64::from(index / 8) * size));
        html! {
            @for (x, y) in corners {
                a.zoom href=[self.zoomed(projection.area_around((x + size / 2.0, y + size / 2.0), 2.5 * size), query)] tabindex="-1" aria-hidden="true" {
                    rect x=(x) y=(y) width=(size) height=(size) fill="transparent" {}
                }
            }
        }
    }

    /// The grid of counts, for more than `MAX_MARKERS` exchangers.
    fn cells(
        &self,
        positioned: &[PositionedExchanger<'_>],
        projection: &MapProjection,
        query: &ExchangerQuery,
    ) -> Markup {
        let mut cells = BTreeMap::<_, StatusCounts>::new();
        for (member, (x, y)) in positioned {
            *cells.entry(((x / CELL_PIXELS) as u8, (y / CELL_PIXELS) as u8)).or_default().of(member.standing) += 1;
        }
        html! {
            @for ((column, row), counts) in cells {
                @let [x, y] = [column, row].map(|index| (f64::from(index) + 0.5) * CELL_PIXELS);
                @let (all, fouled) = (Status::ALL.map(|status| counts.get(status)).iter().sum::<u32>(), counts.summary(0).fouled);
                @let shown = Status::ALL.into_iter().rev().max_by_key(|status| (status.is_fouled() && counts.get(*status) > 0, counts.get(*status)));
                a.cell href=[self.zoomed(projection.area_around((x, y), CELL_PIXELS), query)] {
                    title { (format::count(all)) " exchangers, " (format::count(fouled)) " fouled" }
                    rect x=(x - 28.0) y=(y - 28.0) width="56" height="56" rx="8" {}
                    @if let Some(status) = shown { (marker::at(status, (x, y - 14.0))) }
                    text.strong x=(x) y=(y + 9.0) { (format::count(if fouled > 0 { fouled } else { counts.get(shown.unwrap_or(Status::Clean)) })) }
                    text x=(x) y=(y + 22.0) { "of " (format::count(all)) }
                }
            }
        }
    }

    /// Stands in for the map when no exchanger has coordinates: markers in rows, worst first.
    fn rows_of_markers(&self, members: &[&FleetExchanger]) -> Markup {
        let per_row = (WIDTH / STEP_PIXELS) as usize - 1;
        let worst = ExchangerQuery::default().page(members, per_row * 20);
        let spot =
            |index: usize| (STEP_PIXELS * (1 + index % per_row) as f64, STEP_PIXELS * (1 + index / per_row) as f64);
        let mut positioned = Vec::from_iter(worst.iter().enumerate().map(|(index, member)| (*member, spot(index))));
        html! {
            svg.map viewBox={ "0 0 " (WIDTH) " " (spot(worst.len().saturating_sub(1)).1 + STEP_PIXELS) } role="group" aria-label="The exchangers, worst first" {
                (self.markers(&mut positioned))
            }
            p.soft.note {
                @if members.is_empty() { "No exchanger matches." } @else {
                    @if worst.len() < members.len() { "The worst " (worst.len()) ". " } @else { "Worst first. " }
                    "With latitude and longitude in the registry, this is a map."
                }
            }
        }
    }
}

fn bounds(positioned: &[PositionedExchanger<'_>]) -> Option<BoundingBox> {
    let areas = positioned.iter().map(|(_, (x, y))| [*x, *y, *x, *y]);
    areas
        .reduce(|[west, south, east, north], [x, y, ..]| [west.min(x), south.min(y), east.max(x), north.max(y)])
        .map(BoundingBox)
}

/// The tile server's images. `template` is `http.map_tiles`.
fn background(template: &str, projection: &MapProjection) -> Markup {
    let address = |number: [i64; 3]| {
        ["{z}", "{x}", "{y}"]
            .iter()
            .zip(number)
            .fold(template.to_owned(), |text, (part, number)| text.replace(part, &number.to_string()))
    };
    html! {
        @for tile in projection.tiles() {
            image href=(address(tile.number)) x=(tile.corner.0) y=(tile.corner.1) width=(tile.size) height=(tile.size) opacity="0.6" {}
        }
    }
}

/// Each network's name above its exchangers, if there are few enough networks for the names to be legible.
fn network_names(positioned: &[PositionedExchanger<'_>]) -> Markup {
    let mut sums = BTreeMap::<_, (f64, f64, f64)>::new();
    for (member, (x, y)) in positioned {
        let sum = sums.entry(member.network()).or_insert((0.0, HEIGHT, 0.0));
        *sum = (sum.0 + x, sum.1.min(*y), sum.2 + 1.0);
    }
    html! {
        @if (2..=12).contains(&sums.len()) {
            @for (name, (x, top, count)) in sums { text.place x=((x / count).round()) y=((top - 13.0).max(14.0).round()) { (name) } }
        }
    }
}

fn scale_bar(projection: &MapProjection) -> Markup {
    let (metres, pixels) = projection.scale_bar();
    let label =
        if metres >= 1000.0 { format::with_unit(metres / 1000.0, 0, "km") } else { format::with_unit(metres, 0, "m") };
    html! {
        path.scale d={ "M14 " (HEIGHT - 18.0) "v6h" (pixels.round()) "v-6" } {}
        text x="20" y=(HEIGHT - 18.0) { (label) }
    }
}
