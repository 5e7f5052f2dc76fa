//! Times as meters and people write them.

use jiff::{
    Timestamp,
    civil::DateTime,
    fmt::strtime,
    tz::{AmbiguousOffset, TimeZone},
};

use crate::model::{ReadingTime, RejectReason, Rejection, excerpt};

/// Date formats that can be read only one way. With slashes, day and month could be either way round.
const UNAMBIGUOUS_DATES: [&str; 10] = [
    "%Y-%m-%d",
    "%Y/%m/%d",
    "%d.%m.%Y",
    "%d.%m.%y",
    "%d %b %Y",
    "%d-%b-%Y",
    "%b %d, %Y",
    "%d %B %Y",
    "%B %d, %Y",
    "%b %d %Y",
];
const DAY_FIRST: [&str; 3] = ["%d/%m/%Y", "%d-%m-%Y", "%d/%m/%y"];
const MONTH_FIRST: [&str; 3] = ["%m/%d/%Y", "%m-%d-%Y", "%m/%d/%y"];
/// The years 2001 to 2099 as spreadsheets count days. As epoch seconds, these numbers would all fall on 1970-01-01.
const SERIAL_DAYS: std::ops::Range<f64> = 36_892.0..73_051.0;
/// 1970-01-01 as spreadsheets count days.
const SERIAL_1970: f64 = 25_569.0;
const TIMES_OF_DAY: [&str; 5] = [" %H:%M:%S%.f", " %H:%M", " %I:%M:%S %p", " %I:%M %p", ""];

/// Parses one source's times, in its zone and its `time_format`.
#[derive(Debug, Clone)]
pub struct TimeReader {
    zone: TimeZone,
    format: Option<String>,
    /// The day-first or the month-first formats, once [`Self::learn_order`] has found which the source uses.
    dates: &'static [&'static str],
}

impl TimeReader {
    pub fn new(zone: TimeZone, format: Option<String>) -> Self {
        Self { zone, format, dates: &[] }
    }

    /// Accepts day-first or month-first dates from now on, whichever fit more of the samples. A tie accepts neither.
    pub fn learn_order<'a>(&mut self, samples: impl Iterator<Item = &'a str> + Clone) {
        let fitting = |dates| samples.clone().filter(|text| parse_with_dates(text.trim(), dates).is_some()).count();
        self.dates = match (fitting(&DAY_FIRST), fitting(&MONTH_FIRST)) {
            (day, month) if day > month => &DAY_FIRST,
            (day, month) if day < month => &MONTH_FIRST,
            _ => &[],
        };
    }

    /// Only for a time such as `2025-02-01T06:30:00Z`, and a source without a `time_format`.
    #[inline(always)]
    pub fn fast(&self, text: &[u8]) -> Option<ReadingTime> {
        super::fast::utc_time(text).filter(|_| self.format.is_none()).map(ReadingTime::exact)
    }

    pub fn text(&self, text: &str) -> Result<ReadingTime, Rejection> {
        if let Some(moment) = self.fast(text.as_bytes()) {
            return Ok(moment);
        }
        let text = text.trim();
        if text.is_empty() {
            return Err(RejectReason::BadTime.because("time is missing"));
        }
        if let Some(format) = &self.format {
            let unlike = |error| {
                RejectReason::BadTime.because(format!("time {} does not fit {format:?}: {error}", excerpt(text)))
            };
            let parts = strtime::parse(format, text).map_err(unlike)?;
            return match parts.offset().is_some() || parts.timestamp().is_some() {
                true => parts.to_timestamp().map(exact).map_err(unlike),
                false => self.local(parts.to_datetime().map_err(unlike)?),
            };
        }
        let has_offset = text.bytes().skip(11).any(|byte| b"Zz+-".contains(&byte));
        if has_offset && let Ok(timestamp) = text.parse() {
            return Ok(exact(timestamp));
        }
        if let Ok(number) = text.parse() {
            if SERIAL_DAYS.contains(&number) {
                // Few decimals leave a time up to a second off its minute.
                let seconds = (number - SERIAL_1970) * 86_400.0;
                let on_minute = (seconds / 60.0).round() * 60.0;
                let seconds = if (seconds - on_minute).abs() < 0.95 { on_minute } else { seconds.round() };
                return self.local(TimeZone::UTC.to_datetime(crate::model::timestamp(seconds as i64)));
            }
            return Self::epoch(number);
        }
        match text.strip_suffix(" UTC") {
            Some(civil_text) => Self::new(TimeZone::UTC, None).local(civil(civil_text, self.dates)?),
            None => self.local(civil(text, self.dates)?),
        }
    }

    /// An epoch time in seconds, milliseconds, microseconds or nanoseconds. From 1973 on, its size tells which.
    pub fn epoch(number: f64) -> Result<ReadingTime, Rejection> {
        let seconds = [1.0, 1e3, 1e6, 1e9].map(|unit| number / unit).into_iter().find(|seconds| seconds.abs() < 1e11);
        let seconds =
            seconds.ok_or_else(|| RejectReason::BadTime.because(format!("time {number:e} is no epoch time")))?;
        Ok(ReadingTime::exact((seconds + 1e-6).floor() as i64))
    }

    fn local(&self, civil: DateTime) -> Result<ReadingTime, Rejection> {
        let at = |offset: jiff::tz::Offset| {
            let timestamp = offset.to_timestamp(civil).map(Timestamp::as_second);
            timestamp.map_err(|_| RejectReason::BadTime.because(format!("time {civil} is out of range")))
        };
        match self.zone.to_ambiguous_timestamp(civil).offset() {
            AmbiguousOffset::Unambiguous { offset } => Ok(ReadingTime::exact(at(offset)?)),
            AmbiguousOffset::Fold { before, after } => Ok(ReadingTime { first: at(before)?, second: at(after)? }),
            AmbiguousOffset::Gap { .. } => Err(RejectReason::BadTime
                .because(format!("time {civil} does not exist in time.zone: the clocks went forward"))),
        }
    }
}

fn exact(timestamp: Timestamp) -> ReadingTime {
    ReadingTime::exact(timestamp.as_second())
}

fn parse_with_dates(text: &str, dates: &[&str]) -> Option<DateTime> {
    let mut formats = dates.iter().flat_map(|date| TIMES_OF_DAY.iter().map(move |clock| format!("{date}{clock}")));
    formats.find_map(|format| DateTime::strptime(format, text).ok().filter(|civil| civil.year() > 999))
}

fn civil(text: &str, dates: &[&str]) -> Result<DateTime, Rejection> {
    text.parse()
        .ok()
        .or_else(|| parse_with_dates(text, dates))
        .or_else(|| parse_with_dates(text, &UNAMBIGUOUS_DATES))
        .ok_or_else(|| {
            let advice = "write it like 2025-02-01T06:00:00Z, or set files.time_format, such as \"%d/%m/%Y %H:%M\"";
            RejectReason::BadTime.because(format!("time {} is not understood; {advice}", excerpt(text)))
        })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `date -d 2025-02-01T05:00:00Z +%s`
    const FIVE_UTC: i64 = 1_738_386_000;

    fn rome(format: Option<&str>) -> TimeReader {
        TimeReader::new(TimeZone::get("Europe/Rome").unwrap(), format.map(str::to_owned))
    }

    #[test]
    fn every_spelling_gives_the_same_moment() {
        let spellings = [
            "2025-02-01T05:00:00Z",
            "2025-02-01T05:00:00.123456789Z",
            "2025-02-01 00:00:00-05:00",
            "2025-02-01 05:00:00 UTC",
            " 2025-02-01 06:00 ",
            "2025/2/1 6:00",
            "01.02.2025 06:00:00",
            "1 Feb 2025 06:00",
            "February 1, 2025 6:00 AM",
            "45689.25",
            "01.02.25 06:00",
            "1738386000",
            "1738386000000",
            "1738386000000000000",
        ];
        for text in spellings {
            assert_eq!(rome(None).text(text), Ok(ReadingTime::exact(FIVE_UTC)), "{text}");
        }
    }

    #[test]
    fn day_and_month_are_never_guessed() {
        for text in ["01/02/2025 06:00", "01/02/25 06:00"] {
            assert!(rome(None).text(text).unwrap_err().detail.contains("files.time_format"));
        }
        assert_eq!(rome(Some("%d/%m/%Y %H:%M")).text("01/02/2025 06:00"), Ok(ReadingTime::exact(FIVE_UTC)));
    }

    #[test]
    fn half_past_two_happens_twice_in_autumn_and_never_in_spring() {
        let twice = rome(None).text("2025-10-26 02:30").unwrap();
        assert_eq!((twice.first, twice.second), (1_761_438_600, 1_761_442_200));
        assert!(rome(None).text("2025-03-30 02:30").unwrap_err().detail.contains("does not exist"));
    }

    #[test]
    fn nonsense_is_refused() {
        for text in ["", "NaN", "inf", "1e300", "yesterday", "9999-12-31 23:59:59", "2025-02-30 00:00"] {
            assert_eq!(rome(None).text(text).unwrap_err().reason, RejectReason::BadTime, "{text}");
        }
    }
}
