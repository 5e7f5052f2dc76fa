//! Draws a chart as SVG, with its title and legend as HTML around it.

use std::ops::Range;

use maud::{Markup, PreEscaped, html};
use plotters::{
    coord::{
        ranged1d::{DefaultFormatting, KeyPointHint},
        types::RangedCoordf64,
    },
    prelude::*,
};

use super::format;
use crate::model::{Day, date};

/// In pixels. Twice the size on screen, because plotters rounds to whole pixels.
const SIZE: (u32, u32) = (1040, 600);
const FONT: (&str, i32) = ("sans-serif", 34);

pub const BLUE: RGBColor = RGBColor(0x24, 0x68, 0xb4);
pub const GREEN: RGBColor = RGBColor(0x2b, 0x8a, 0x6e);
pub const ORANGE: RGBColor = RGBColor(0xe5, 0x8a, 0x00);
pub const RED: RGBColor = RGBColor(0xc2, 0x28, 0x1c);
pub const GREY: RGBColor = RGBColor(0x4c, 0x56, 0x61);

/// x and y, in the axes' units.
pub type ChartPoint = (f64, f64);

/// A series' data, and how it is drawn.
pub enum SeriesShape {
    /// A line, which is broken where its points are far apart.
    Line(Vec<ChartPoint>),
    Dashes(Vec<ChartPoint>),
    Dots(Vec<ChartPoint>),
    Rings(Vec<ChartPoint>),
    /// A shaded band: each x with its lowest and highest y.
    Band(Vec<(f64, [f64; 2])>),
    /// A horizontal line at this y.
    HorizontalLine(f64),
    /// A vertical line at each x.
    VerticalLines(Vec<f64>),
    /// A shaded column for each range of x.
    Spans(Vec<[f64; 2]>),
}

impl SeriesShape {
    /// The points that the axes must include. A coordinate that does not matter is NaN.
    fn points(&self) -> Vec<ChartPoint> {
        match self {
            Self::Line(points) | Self::Dashes(points) | Self::Dots(points) | Self::Rings(points) => points.clone(),
            Self::Band(band) => band.iter().flat_map(|(x, ends)| ends.map(|y| (*x, y))).collect(),
            Self::HorizontalLine(y) => vec![(f64::NAN, *y)],
            Self::VerticalLines(all) => all.iter().map(|x| (*x, f64::NAN)).collect(),
            Self::Spans(all) => all.iter().flatten().map(|x| (*x, f64::NAN)).collect(),
        }
    }

    /// The CSS class of the series' symbol in the legend.
    const fn class(&self) -> &'static str {
        match self {
            Self::Line(_) => "line",
            Self::Dashes(_) | Self::HorizontalLine(_) => "dashes",
            Self::Dots(_) => "dot",
            Self::Rings(_) => "ring",
            Self::Band(_) | Self::Spans(_) => "band",
            Self::VerticalLines(_) => "moment",
        }
    }
}

/// What the horizontal axis measures, which decides its ticks and labels.
#[derive(Clone, Copy, PartialEq)]
pub enum AxisUnit {
    Days,
    Hours,
    Degrees,
    /// This axis always includes 0.
    Kilowatts,
}

pub struct Chart {
    pub title: String,
    pub x_unit: AxisUnit,
    /// The vertical axis starts at 0 or below.
    pub from_zero: bool,
    /// Each series' label, colour and data. A series with an empty label stays out of the legend.
    pub series: Vec<(&'static str, RGBColor, SeriesShape)>,
}

/// An axis whose ticks we choose, instead of plotters.
struct ChartAxis {
    range: Range<f64>,
    ticks: Vec<f64>,
}

impl Ranged for ChartAxis {
    type FormatOption = DefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, limit: (i32, i32)) -> i32 {
        RangedCoordf64::from(self.range()).map(value, limit)
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        if hint.weight().allow_light_points() { Vec::new() } else { self.ticks.clone() }
    }

    fn range(&self) -> Range<f64> {
        self.range.clone()
    }
}

impl ChartAxis {
    /// An axis that includes `values`, with `margin` as a share of their span at each end. `None` without a usable
    /// value.
    fn around(values: impl Iterator<Item = f64>, margin: f64) -> Option<Self> {
        let finite = values.filter(|value| value.abs() < 1e15).map(|value| (value, value));
        let (low, high) = finite.reduce(|(low, high), (value, _)| (low.min(value), high.max(value)))?;
        let margin = if high - low > 1e-6 * high.abs().max(1.0) {
            margin * (high - low)
        } else {
            (0.05 * high.abs()).clamp(1e-3, 1.0) + 1e-6 * high.abs()
        };
        let range = if low == 0.0 { low } else { low - margin }..high + margin;
        Some(Self { ticks: RangedCoordf64::from(range.clone()).key_points(7), range })
    }

    /// A number with as many decimals as the distance between ticks needs.
    fn label(&self, value: f64) -> String {
        let step = self.ticks.windows(2).next().map_or(1.0, |pair| pair[1] - pair[0]);
        format::number(value, (-step.log10() - 1e-6).ceil().max(0.0) as usize)
    }

    /// Whether an axis of days is long enough to be labelled by month.
    fn has_months(&self) -> bool {
        self.range.end - self.range.start > 75.0
    }

    fn with_ticks_for(mut self, x_unit: AxisUnit) -> Self {
        let (whole, span) = (self.range.start.ceil() as Day..=self.range.end as Day, self.range.end - self.range.start);
        let ticks: Vec<_> = match x_unit {
            AxisUnit::Kilowatts => return self,
            AxisUnit::Hours => whole.filter(|hour| hour % 6 == 0).collect(),
            AxisUnit::Degrees => whole.filter(|degrees| degrees % 30 == 0).collect(),
            AxisUnit::Days if self.has_months() => {
                let every = [1, 2, 3, 6]
                    .into_iter()
                    .find(|months| span <= 170.0 * f64::from(*months))
                    .unwrap_or(12 * (span / 2000.0).ceil() as i32);
                let month = |day: Day| 12 * i32::from(date(day).year()) + i32::from(date(day).month()) - 1;
                whole.filter(|day| date(*day).day() == 1 && month(*day) % every == 0).collect()
            }
            AxisUnit::Days => whole.step_by((span / 5.0).ceil().max(1.0) as usize).collect(),
        };
        self.ticks = ticks.into_iter().map(f64::from).collect();
        self
    }

    fn label_for(&self, x_unit: AxisUnit, value: f64) -> String {
        match x_unit {
            AxisUnit::Days => {
                date(value as Day).strftime(if self.has_months() { "%b ’%y" } else { "%-d %b" }).to_string()
            }
            AxisUnit::Hours => format!("{value:02.0}:00"),
            AxisUnit::Degrees => format!("{value:.0}°"),
            AxisUnit::Kilowatts => format!("{} kW", self.label(value)),
        }
    }
}

type ChartCanvas<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<ChartAxis, ChartAxis>>;
type DrawResult = Result<(), DrawingAreaErrorKind<std::io::Error>>;

impl Chart {
    /// The chart with its title, legend and caption. Empty if the chart has no points.
    pub fn figure(&self, caption: &str) -> Markup {
        let Some(svg) = self.svg() else { return html! {} };
        let listed = self.series.iter().filter(|(label, _, shape)| !label.is_empty() && !shape.points().is_empty());
        html! {
            figure.card {
                h3 { (self.title) }
                div.chart role="img" aria-label=(self.title) { (PreEscaped(svg)) }
                ul.legend {
                    @for (label, RGBColor(red, green, blue), shape) in listed {
                        li { i.(shape.class()) style=(format!("color:#{red:02x}{green:02x}{blue:02x}")) {} (label) }
                    }
                }
                figcaption.soft { (caption) }
            }
        }
    }

    fn svg(&self) -> Option<String> {
        let points = Vec::from_iter(self.series.iter().flat_map(|(.., shape)| shape.points()));
        points.iter().find(|(x, y)| x.is_finite() && y.is_finite())?;
        let xs = || points.iter().map(|(x, _)| *x).chain((self.x_unit == AxisUnit::Kilowatts).then_some(0.0));
        let ys = || points.iter().map(|(_, y)| *y).chain(self.from_zero.then_some(0.0));
        let axes =
            || Some((ChartAxis::around(xs(), 0.02)?.with_ticks_for(self.x_unit), ChartAxis::around(ys(), 0.06)?));
        let mut svg = String::new();
        self.draw(SVGBackend::with_string(&mut svg, SIZE).into_drawing_area(), axes()?, &axes()?).ok()?;
        Some(svg)
    }

    fn draw(
        &self,
        area: DrawingArea<SVGBackend<'_>, plotters::coord::Shift>,
        (x, y): (ChartAxis, ChartAxis),
        labels: &(ChartAxis, ChartAxis),
    ) -> DrawResult {
        let widest = y.ticks.iter().map(|tick| y.label(*tick).chars().count()).max().unwrap_or(1) as u32;
        let mut canvas = ChartBuilder::on(&area)
            .margin_top(16)
            .margin_right(52)
            .x_label_area_size(52)
            .y_label_area_size(30 + 16 * widest.max(2))
            .build_cartesian_2d(x, y)?;
        canvas
            .configure_mesh()
            .bold_line_style(RGBColor(0xe6, 0xe9, 0xed).stroke_width(2))
            .axis_style(RGBColor(0xb8, 0xbf, 0xc7).stroke_width(2))
            .label_style(FONT.into_font().color(&GREY))
            .x_label_formatter(&|value| labels.0.label_for(self.x_unit, *value))
            .y_label_formatter(&|value| labels.1.label(*value))
            .draw()?;
        self.series.iter().try_for_each(|(_, colour, shape)| self.draw_shape(&mut canvas, shape, *colour))?;
        area.present()
    }

    fn draw_shape(&self, canvas: &mut ChartCanvas<'_, '_>, shape: &SeriesShape, colour: RGBColor) -> DrawResult {
        let (xs, ys, pen, shading) =
            (canvas.x_range(), canvas.y_range(), colour.stroke_width(4), colour.mix(0.16).filled());
        let gap = match self.x_unit {
            AxisUnit::Days => 21.0,
            AxisUnit::Hours => 2.0,
            _ => f64::INFINITY,
        };
        let dashes = |points: Vec<ChartPoint>, width| DashedLineSeries::new(points, 14, 10, colour.stroke_width(width));
        match shape {
            SeriesShape::Line(points) => points.chunk_by(|a, b| b.0 - a.0 <= gap).try_for_each(|run| match run {
                [alone] => canvas.draw_series([Circle::new(*alone, 5, colour.filled())]).map(drop),
                _ => canvas.draw_series([PathElement::new(run, pen)]).map(drop),
            }),
            SeriesShape::Dashes(points) => {
                let gap =
                    gap.max(1.5 * points.windows(2).map(|pair| pair[1].0 - pair[0].0).fold(f64::INFINITY, f64::min));
                points
                    .chunk_by(|a, b| b.0 - a.0 <= gap)
                    .try_for_each(|run| canvas.draw_series(dashes(run.to_vec(), 4)).map(drop))
            }
            SeriesShape::Dots(points) => {
                canvas.draw_series(points.iter().map(|at| Circle::new(*at, 7, colour.filled()))).map(drop)
            }
            SeriesShape::Rings(points) => {
                canvas.draw_series(points.iter().map(|at| Circle::new(*at, 7, colour.stroke_width(3)))).map(drop)
            }
            SeriesShape::Band(band) => {
                let outline = |run: &[(f64, [f64; 2])]| {
                    let (below, above) =
                        (run.iter().map(|(x, [low, _])| (*x, *low)), run.iter().map(|(x, [_, high])| (*x, *high)));
                    Polygon::new(Vec::from_iter(below.chain(above.rev())), shading)
                };
                canvas.draw_series(band.chunk_by(|a, b| b.0 - a.0 <= gap).map(outline)).map(drop)
            }
            SeriesShape::HorizontalLine(y) => {
                canvas.draw_series(dashes(vec![(xs.start, *y), (xs.end, *y)], 3)).map(drop)
            }
            SeriesShape::VerticalLines(all) => {
                canvas.draw_series(all.iter().map(|x| PathElement::new([(*x, ys.start), (*x, ys.end)], pen))).map(drop)
            }
            SeriesShape::Spans(all) => canvas
                .draw_series(all.iter().map(|[from, to]| Rectangle::new([(*from, ys.start), (*to, ys.end)], shading)))
                .map(drop),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_point_or_absurd_ones_are_drawn_and_none_is_no_figure() {
        for x_unit in [AxisUnit::Days, AxisUnit::Hours, AxisUnit::Degrees, AxisUnit::Kilowatts] {
            let figure = |points: &[ChartPoint]| {
                let series = vec![("a", BLUE, SeriesShape::Line(points.to_vec()))];
                Chart { title: String::new(), x_unit, from_zero: false, series }.figure("").into_string()
            };
            for y in [0.0, 1e-30, -5.0, 9e14] {
                assert!(figure(&[(20.0, y)]).contains("<circle") && figure(&[(20.0, y), (21.0, y)]).contains("</svg>"));
            }
            assert_eq!([figure(&[]), figure(&[(1.0, f64::INFINITY)])], ["", ""]);
        }
    }
}
