//! The shapes of the API's answers. `schemas/openapi.json` describes them, and a test keeps the two alike.

use serde_json::{Map, Value, json};

use crate::{
    engine::NetworkDossier,
    fleet::{Job, Member, Totals},
    model::{Event, Mark, date, tidy_small, timestamp},
};

fn merged(mut object: Value, more: Value) -> Value {
    if let (Value::Object(object), Value::Object(more)) = (&mut object, more) {
        object.extend(more);
    }
    object
}

/// Its latest `fouling_status`, and what else the fleet's table has.
pub fn exchanger(member: &Member) -> Value {
    let (dossier, asset) = (&member.dossier, &member.asset);
    let event = json!(Event::FoulingStatus(Box::new(dossier.latest.event(&member.id, asset.network.clone()))));
    let alerts = dossier
        .alerts
        .iter()
        .map(|alert| json!({"code": alert.code, "severity": alert.severity, "raised_at": timestamp(alert.raised_at)}));
    let more = json!({
        "name": asset.name, "latitude": asset.latitude, "longitude": asset.longitude,
        "standing": member.standing,
        "loss": dossier.latest.loss,
        "yearly": member.yearly(),
        "silent": dossier.silent_since.is_some(),
        "silent_since": dossier.silent_since.map(timestamp),
        "waiting_cleaning": dossier.waiting_cleaning.map(timestamp),
        "alerts": Value::from_iter(alerts),
    });
    merged(merged(event, more), if dossier.is_provisional { json!({"event_id": null}) } else { Value::Null })
}

pub fn exchanger_in_full(member: &Member) -> Value {
    let evidence = member.dossier.evidence();
    let points = |points: &[[f32; 2]]| {
        Value::from_iter(
            points
                .iter()
                .map(|[kw, uaf]| json!({"load_kw": tidy_small((*kw).into()), "uaf_kw_k": tidy_small((*uaf).into())})),
        )
    };
    let sample_day = evidence.sample_day.map(|trace| {
        json!({
            "load": Value::from_iter(trace.loads().map(|(time, kw)| json!({"time": timestamp(time), "power_kw": kw}))),
            "steady": Value::from_iter(trace.stretches().map(|[from, to]| json!({"from": timestamp(from), "to": timestamp(to)}))),
        })
    });
    let more = json!({
        "cleanings": evidence.cleanings,
        "loss_ahead": Value::from_iter(evidence.ahead.iter().map(|(day, loss)| json!({"date": date(*day), "loss": tidy_small((*loss).into())}))),
        "uaf": {"clean": points(&evidence.uaf.clean), "current": points(&evidence.uaf.current)},
        "sample_day": sample_day,
    });
    merged(exchanger(member), more)
}

fn figures(mark: &Mark) -> Value {
    let figures = mark.figures().into_iter().map(|(name, value)| (name.to_owned(), json!(value)));
    merged(json!({"date": date(mark.day)}), Map::from_iter(figures).into())
}

pub fn day(mark: &Mark) -> Value {
    merged(figures(mark), json!({"status": mark.status, "loss": mark.loss()}))
}

pub fn network(name: &str, totals: &Totals, dossier: Option<&NetworkDossier>) -> Value {
    let latest = dossier.map(|dossier| Event::NetworkStatus(Box::new(dossier.latest.clone())));
    merged(json!(totals), json!({"network": Some(name).filter(|name| !name.is_empty()), "latest": latest}))
}

pub fn network_in_full(name: &str, totals: &Totals, dossier: Option<&NetworkDossier>) -> Value {
    let history = dossier.iter().flat_map(|dossier| dossier.marks.all()).map(|mark| figures(&mark));
    merged(network(name, totals, dossier), json!({"history": Value::from_iter(history)}))
}

pub fn job(job: &Job<'_>) -> Value {
    let member = job.member;
    json!({
        "exchanger_id": &*member.id, "name": member.asset.name, "network": member.asset.network,
        "standing": member.standing, "loss": member.dossier.latest.loss, "yearly": member.yearly(),
        "decision": job.decision, "cleaning_cost": job.cleaning_cost, "saving": job.saving,
        "net_saving": job.net_saving(), "payback_months": job.payback_months,
    })
}

/// `rest` has the page's items.
pub fn page(total: usize, offset: usize, limit: usize, rest: Value) -> Value {
    let next = Some(offset.saturating_add(limit)).filter(|next| *next < total);
    merged(json!({"total": total, "offset": offset, "next_offset": next}), rest)
}
