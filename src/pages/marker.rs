//! Each status has a shape as well as a colour, so that it can be told without colour, and in print.

use maud::{Markup, html};

use super::format;
use crate::model::Status;

/// The marker's SVG path around the origin, its fill and its stroke.
const fn shape(status: Status) -> (&'static str, &'static str, &'static str) {
    match status {
        Status::HighlyFouled => ("M0-10L10 7H-10Z", "#c2281c", "#fff"),
        Status::PartiallyFouled => ("M0-9L8 0L0 9L-8 0Z", "#e58a00", "#fff"),
        Status::Clean => ("M-4.5 0a4.5 4.5 0 1 0 9 0a4.5 4.5 0 1 0-9 0", "#2b8a6e", "#fff"),
        Status::NotAssessable => ("M-4.5-4.5h9v9h-9Z", "#fff", "#7445b5"),
        Status::Learning => ("M-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0", "#fff", "#2468b4"),
        Status::InsufficientData => ("M-4.5-4.5l9 9M4.5-4.5l-9 9", "none", "#4c5661"),
        Status::NotOperating => ("M-5 0h10", "none", "#7b8590"),
    }
}

/// The definitions of all markers. A page must include them once.
pub fn symbols() -> Markup {
    html! {
        svg.symbols aria-hidden="true" { defs {
            @for status in Status::ALL {
                @let (outline, fill, stroke) = shape(status);
                g id=(status.name()) { path.shape d=(outline) fill=(fill) stroke=(stroke) stroke-width=(if status.is_verdict() { 1 } else { 2 }) {} }
            }
        } }
    }
}

/// A marker at a position within an SVG.
pub fn at(status: Status, (x, y): (f64, f64)) -> Markup {
    html! { use href={ "#" (status.name()) } x=(format!("{x:.1}")) y=(format!("{y:.1}")) {} }
}

pub fn icon(status: Status) -> Markup {
    html! { svg.icon viewBox="-11 -11 22 22" aria-hidden="true" { (at(status, (0.0, 0.0))) } }
}

pub fn badge(status: Status) -> Markup {
    html! { span.badge.(status.name()) { (icon(status)) (format::status(status)) } }
}
