//! The JSON bodies of the API's responses. `schemas/openapi.json` describes them, and a test checks that it agrees.

use serde_json::{Map, Value, json};

use crate::{
    engine::NetworkSummary,
    fleet::{CleaningJob, FleetExchanger, FleetTotals},
    model::{Event, HistoryPoint, date, round_significant, timestamp},
};

/// `object` with the keys of `more`, which win.
fn merged(mut object: Value, more: Value) -> Value {
    if let (Value::Object(object), Value::Object(more)) = (&mut object, more) {
        object.extend(more);
    }
    object
}

/// The exchanger's latest `fouling_status` event, with the other columns of the fleet's table.
pub fn exchanger(member: &FleetExchanger) -> Value {
    let (summary, asset) = (&member.summary, &member.asset);
    let event = json!(Event::FoulingStatus(Box::new(summary.latest.event(&member.id, asset.network.clone()))));
    let alerts = summary
        .alerts
        .iter()
        .map(|alert| json!({"code": alert.code, "severity": alert.severity, "raised_at": timestamp(alert.raised_at)}));
    let more = json!({
        "name": asset.name, "latitude": asset.latitude, "longitude": asset.longitude,
        "standing": member.standing,
        "loss": summary.latest.loss,
        "yearly": member.yearly(),
        "silent": summary.silent_since.is_some(),
        "silent_since": summary.silent_since.map(timestamp),
        "waiting_cleaning": summary.waiting_cleaning.map(timestamp),
        "alerts": Value::from_iter(alerts),
    });
    merged(merged(event, more), if summary.is_provisional { json!({"event_id": null}) } else { Value::Null })
}

/// [`exchanger`], with the cleanings and the data of the charts.
pub fn exchanger_detail(member: &FleetExchanger) -> Value {
    let plot_data = &member.summary.plot_data;
    let points = |points: &[[f32; 2]]| {
        Value::from_iter(
            points
                .iter()
                .map(|[kw, uaf]| json!({"load_kw": round_significant((*kw).into()), "uaf_kw_k": round_significant((*uaf).into())})),
        )
    };
    let sample_day = plot_data.sample_day.as_ref().map(|trace| {
        json!({
            "load": Value::from_iter(trace.loads().map(|(time, kw)| json!({"time": timestamp(time), "power_kw": kw}))),
            "steady": Value::from_iter(trace.stretches().map(|[from, to]| json!({"from": timestamp(from), "to": timestamp(to)}))),
        })
    });
    let more = json!({
        "cleanings": plot_data.cleanings,
        "loss_ahead": Value::from_iter(plot_data.forecast_losses.iter().map(|(day, loss)| json!({"date": date(*day), "loss": round_significant((*loss).into())}))),
        "uaf": {"clean": points(&plot_data.uaf.clean), "current": points(&plot_data.uaf.current)},
        "sample_day": sample_day,
    });
    merged(exchanger(member), more)
}

fn figures(point: &HistoryPoint) -> Value {
    let figures = point.figures().into_iter().map(|(name, value)| (name.to_owned(), json!(value)));
    merged(json!({"date": date(point.day)}), Map::from_iter(figures).into())
}

pub fn day(point: &HistoryPoint) -> Value {
    merged(figures(point), json!({"status": point.status, "loss": point.loss()}))
}

pub fn network(name: &str, totals: &FleetTotals, summary: Option<&NetworkSummary>) -> Value {
    let latest = summary.map(|summary| Event::NetworkStatus(Box::new(summary.latest.clone())));
    merged(json!(totals), json!({"network": Some(name).filter(|name| !name.is_empty()), "latest": latest}))
}

/// [`network`], with the history of a train.
pub fn network_detail(name: &str, totals: &FleetTotals, summary: Option<&NetworkSummary>) -> Value {
    let history = summary.iter().flat_map(|summary| summary.history.all()).map(|point| figures(&point));
    merged(network(name, totals, summary), json!({"history": Value::from_iter(history)}))
}

pub fn job(job: &CleaningJob<'_>) -> Value {
    let member = job.member;
    json!({
        "exchanger_id": &*member.id, "name": member.asset.name, "network": member.asset.network,
        "standing": member.standing, "loss": member.summary.latest.loss, "yearly": member.yearly(),
        "decision": job.decision, "cleaning_cost": job.cleaning_cost, "saving": job.saving,
        "net_saving": job.net_saving(), "payback_months": job.payback_months,
    })
}

/// One page of a list. `rest` has the items, and any other keys.
pub fn page(total: usize, offset: usize, limit: usize, rest: Value) -> Value {
    let next = Some(offset.saturating_add(limit)).filter(|next| *next < total);
    merged(json!({"total": total, "offset": offset, "next_offset": next}), rest)
}
