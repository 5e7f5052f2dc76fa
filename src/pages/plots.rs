//! The charts of each method.

use jiff::tz::TimeZone;
use maud::{Markup, html};

use super::chart::{
    AxisUnit, BLUE, Chart, ChartPoint, GREEN, GREY, ORANGE, RED,
    SeriesShape::{self, *},
};
use crate::{
    engine::{ExchangerSummary, PlotData},
    model::{DAY, HOUR, HistoryPoint, LoadProfile, MethodKind, ProbeFilm, Time, UafPoints, UafSlope, timestamp},
    physics::tube_wall::angles,
};

type ChartSeries = Vec<(&'static str, plotters::style::RGBColor, SeriesShape)>;

fn by_day(title: &str, from_zero: bool, series: ChartSeries) -> Chart {
    Chart { title: title.to_owned(), x_unit: AxisUnit::Days, from_zero, series }
}

/// The history's figure of this `name` by day, multiplied by `factor`.
fn history_points(history: &[HistoryPoint], name: &str, factor: f64) -> Vec<ChartPoint> {
    history.iter().filter_map(|point| Some((point.day.into(), factor * point.figure(name)?))).collect()
}

/// Every chart of the exchanger's page: the loss, and then the charts of its kind.
pub fn of_exchanger(summary: &ExchangerSummary, plot_data: &PlotData, zone: &TimeZone) -> Markup {
    let (history, latest) = (&plot_data.history.all(), &summary.latest);
    html! {
        (loss(summary, plot_data))
        @match latest.kind.method() {
            MethodKind::Substation => {
                (uaf(&plot_data.uaf, latest.diagnosis.slope))
                (returns(history))
                @if let Some(profile) = &plot_data.sample_day { (sample_day(profile, zone)) }
            }
            MethodKind::Process => (effectiveness(history)),
            MethodKind::Probe => {
                @if let Some(probe) = &latest.method_results.probe { (by_angle(probe)) }
                (by_day("Mean deposit, mm", true, vec![("", BLUE, Line(history_points(history, "mean_deposit_m", 1e3)))]).figure("Each day's mean around the tube."))
            }
            MethodKind::Chiller => (coefficient(history)),
        }
    }
}

fn loss(summary: &ExchangerSummary, plot_data: &PlotData) -> Markup {
    let losses =
        Vec::from_iter(plot_data.history.all().iter().filter_map(|point| Some((f64::from(point.day), point.loss()?))));
    let first = losses.first().map_or(0.0, |(day, _)| *day);
    let cleaned = plot_data
        .cleanings
        .iter()
        .filter_map(|cleaning| jiff::tz::Offset::UTC.to_timestamp(cleaning.first_day.into()).ok());
    let cleaned = cleaned.map(|time| time.as_second()).chain(summary.waiting_cleaning).map(|time| (time / DAY) as f64);
    let [partially, highly] = plot_data.bands.map(|band| 100.0 * f64::from(band));
    let series = vec![
        ("Loss", BLUE, Line(losses.iter().map(|(day, loss)| (*day, 100.0 * loss.estimate)).collect())),
        // The lower end is clipped, so that a very wide interval does not flatten the rest of the chart.
        (
            "90 % interval",
            BLUE,
            Band(
                losses
                    .iter()
                    .filter(|(_, loss)| loss.low < loss.high)
                    .map(|(day, loss)| (*day, [loss.low.max(loss.estimate - 0.3), loss.high].map(|end| 100.0 * end)))
                    .collect(),
            ),
        ),
        (
            "Forecast",
            BLUE,
            Dashes(
                plot_data
                    .forecast_losses
                    .iter()
                    .map(|(day, loss)| (f64::from(*day), 100.0 * f64::from(*loss)))
                    .collect(),
            ),
        ),
        ("Partially fouled", ORANGE, HorizontalLine(partially)),
        ("Highly fouled", RED, HorizontalLine(highly)),
        ("Cleaning", GREEN, VerticalLines(cleaned.filter(|day| *day >= first).collect())),
    ];
    by_day("Loss of heat transfer, %", true, series).figure(
        "The share of the clean UA that is lost, with flow and temperature allowed for. A flag needs the interval to lie well above zero.",
    )
}

fn uaf(points: &UafPoints, slope: Option<UafSlope>) -> Markup {
    let peak_kw = points.clean.iter().chain(&points.current).map(|[kw, _]| f64::from(*kw)).fold(0.0, f64::max);
    let as_f64 = |points: &[[f32; 2]]| points.iter().map(|[kw, uaf]| (f64::from(*kw), f64::from(*uaf))).collect();
    let line = |per_k: Option<f64>| {
        per_k
            .filter(|_| !points.current.is_empty())
            .map_or(Vec::new(), |per_k| vec![(0.0, 0.0), (peak_kw, per_k * peak_kw)])
    };
    let series = vec![
        ("Clean", GREEN, Rings(as_f64(&points.clean))),
        ("Its slope", GREEN, Dashes(line(slope.and_then(|slope| slope.clean_per_k)))),
        ("Current", BLUE, Dots(as_f64(&points.current))),
        ("Its slope", BLUE, Line(line(slope.and_then(|slope| slope.current_per_k)))),
    ];
    Chart { title: "UAF against load, kW/K".to_owned(), x_unit: AxisUnit::Kilowatts, from_zero: true, series }.figure(
        "Steady stretches of the baseline and of recent days. Fouling lowers the points at the same load. The lines are forced through the origin, so they miss a flat curve and move with the weather.",
    )
}

fn returns(history: &[HistoryPoint]) -> Markup {
    let series = vec![
        ("Measured", BLUE, Line(history_points(history, "measured_return_c", 1.0))),
        ("Predicted", GREEN, Dashes(history_points(history, "predicted_return_c", 1.0))),
    ];
    by_day("Primary return, °C", false, series)
        .figure("The prediction is what it gave in its baseline, at each day's load and temperatures. Older days are one a week.")
}

fn sample_day(profile: &LoadProfile, zone: &TimeZone) -> Markup {
    let start = timestamp(profile.start()).to_zoned_datetime(zone.clone());
    let midnight = profile.start() - HOUR * i64::from(start.hour()) - 60 * i64::from(start.minute());
    let hour = |time: Time| (time - midnight) as f64 / HOUR as f64;
    let series = vec![
        ("Steady", GREEN, Spans(profile.stretches().map(|ends| ends.map(hour)).collect())),
        ("Load", BLUE, Line(profile.loads().map(|(time, kw)| (hour(time), kw)).collect())),
    ];
    Chart { title: format!("Load on {}, kW", start.date()), x_unit: AxisUnit::Hours, from_zero: true, series }
        .figure("Only the steady stretches count towards the verdict.")
}

/// The effectiveness and the index of fouling, of a process exchanger or of a train.
pub fn effectiveness(history: &[HistoryPoint]) -> Markup {
    let effectivenesses = vec![
        ("Clean", GREEN, Line(history_points(history, "clean_effectiveness", 1.0))),
        ("At the design fouling", RED, Dashes(history_points(history, "dirty_effectiveness", 1.0))),
        ("Measured", BLUE, Dots(history_points(history, "effectiveness", 1.0))),
    ];
    let index = vec![
        ("Index", BLUE, Line(history_points(history, "fouling_index", 1.0))),
        ("Design fouling", RED, HorizontalLine(1.0)),
    ];
    html! {
        (by_day("Effectiveness", false, effectivenesses).figure("All three move with the flows. Fouling takes the measured one away from the clean one."))
        (by_day("Index of fouling", true, index).figure("0 is clean, and 1 is the fouling that the design allows for."))
    }
}

fn coefficient(history: &[HistoryPoint]) -> Markup {
    let both = vec![
        ("Nominal", GREEN, Line(history_points(history, "nominal_w_k", 1e-3))),
        ("Actual", BLUE, Dots(history_points(history, "actual_w_k", 1e-3))),
    ];
    let factor = vec![
        ("Factor", BLUE, Line(history_points(history, "fouling_factor", 1.0))),
        ("Clean", GREY, HorizontalLine(1.0)),
    ];
    html! {
        (by_day("UA, kW/K", false, both).figure("The nominal one is the clean exchanger's, at each day's flow, load and temperatures."))
        (by_day("Fouling factor", false, factor).figure("Nominal over actual. A lower flow alone leaves it at 1."))
    }
}

fn by_angle(probe: &ProbeFilm) -> Markup {
    let degrees = || angles(probe.h_w_m2_k.len()).map(f64::to_degrees);
    let films = || degrees().zip(probe.h_w_m2_k.iter().copied());
    let clean =
        films().zip(probe.miller_by_angle.iter().flatten()).map(|((angle, film), miller)| (angle, film / miller));
    let error = films()
        .zip(&probe.h_error_w_m2_k)
        .map(|((angle, film), error)| (angle, [film - 2.0 * error, film + 2.0 * error]));
    let film = vec![
        ("Measured", BLUE, Line(films().collect())),
        ("Two standard deviations", BLUE, Band(error.collect())),
        ("Clean", GREEN, Dashes(clean.collect())),
    ];
    let deposit = Vec::from_iter(degrees().zip(probe.deposit_m.iter().flatten().map(|metres| 1e3 * metres)));
    let deposit = vec![
        ("", GREY, Band(deposit.iter().map(|(angle, mm)| (*angle, [0.0, *mm])).collect())),
        ("", GREY, Line(deposit)),
    ];
    let chart =
        |title: &str, series| Chart { title: title.to_owned(), x_unit: AxisUnit::Degrees, from_zero: true, series };
    html! {
        (chart("Film coefficient by angle, W/m²K", film).figure("On the last day in operation. The gas meets the tube at 0°."))
        (chart("Deposit by angle, mm", deposit).figure("The thickness that would lower the clean film to the measured one."))
    }
}
