//! Reads a reading under foulwatch's own names.

use super::{fast, general};
use crate::{
    codec::mapping::Mapping,
    model::{Reading, Rejection},
};

/// Reads one reading, by the fast path if it can. `default_id` serves a reading that has no id of its own: a message's
/// key, or a file's name.
pub fn reading<'a>(bytes: &'a [u8], mapping: &Mapping, default_id: Option<&'a str>) -> Result<Reading<'a>, Rejection> {
    fast::reading(bytes, &mapping.times).map_or_else(|| general::reading(bytes, mapping, default_id), Ok)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        codec::formats::json::write::write_reading,
        config::Config,
        model::{Field, RejectReason, Sample, Values},
    };

    fn read(text: &str) -> Result<Reading<'_>, Rejection> {
        reading(text.as_bytes(), &Mapping::standard(&Config::default()), Some("from-key"))
    }

    #[test]
    fn reads_what_it_writes() {
        let sample = Sample { time: 1_738_386_000, values: Values::of_every_field() };
        let mut bytes = Vec::new();
        write_reading("Süd \"7\"", &sample, &mut bytes).unwrap();
        let found = read(str::from_utf8(&bytes).unwrap()).unwrap();
        assert_eq!((&*found.exchanger_id, found.moment.first, found.values), ("Süd \"7\"", sample.time, sample.values));
    }

    #[test]
    fn takes_numbers_as_text_and_ids_as_numbers() {
        let text = r#"{"exchanger_id": 9007199254740993, "time": 1738386000000, "power_kw": "7.5", "outdoor_c": null,
                       "action": {"other": [1]}, "more": [{}]}"#;
        let found = read(text).unwrap();
        assert_eq!((&*found.exchanger_id, found.moment.first), ("9007199254740993", 1_738_386_000));
        assert_eq!(found.values.iter().collect::<Vec<_>>(), [(Field::Power, 7.5)]);
        assert_eq!(read(r#"{"time": 1}"#).unwrap().exchanger_id, "from-key");
    }

    #[test]
    fn a_fault_is_named() {
        let cases = [
            ("[1]", RejectReason::Malformed, "not a JSON object"),
            (r#"{"time": 1"#, RejectReason::Malformed, "EOF"),
            (r#"{"time": 1} {}"#, RejectReason::Malformed, "trailing"),
            (r#"{"time": 1, "power_kw": "high"}"#, RejectReason::Malformed, r#""power_kw": "high" is not a number"#),
            (r#"{"time": 1, "power_kw": [1]}"#, RejectReason::Malformed, "power_kw"),
            (r#"{"power_kw": 1}"#, RejectReason::BadTime, "time is missing"),
            (r#"{"time": 1, "exchanger_id": "a\nb"}"#, RejectReason::BadId, "control character"),
        ];
        for (text, reason, detail) in cases {
            let rejection = read(text).unwrap_err();
            assert!(rejection.reason == reason && rejection.detail.contains(detail), "{rejection:?}");
        }
    }

    #[test]
    fn nesting_has_a_limit_which_brackets_in_text_do_not_count_towards() {
        let nested = |depth| {
            format!(r#"{{"time": 1, "y": "\"{}", "x": {}{}}}"#, "[".repeat(99), "[".repeat(depth), "]".repeat(depth))
        };
        assert!(read(&nested(63)).is_ok());
        [64, 200_000]
            .into_iter()
            .for_each(|depth| assert_eq!(read(&nested(depth)).unwrap_err().reason, RejectReason::OverLimit));
    }
}
