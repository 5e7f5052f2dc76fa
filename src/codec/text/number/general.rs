//! Numbers as spreadsheets save them: with a decimal point or comma, and perhaps grouped digits.

use crate::config::DecimalSeparator;

/// What spreadsheets and databases write for a missing value, in lower case.
const MISSING: [&str; 12] = ["", "#div/0!", "#value!", "#ref!", "-", "na", "n/a", "#n/a", "nan", "null", "none", "\\n"];
/// Separators of thousands, besides the comma and the point.
const GROUPING: [char; 6] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'];

/// `None` is a missing value. The error completes a sentence that starts with the text.
///
/// Without a known `decimal` a point is the decimal mark, and a comma is refused.
pub fn parse(text: &str, decimal: Option<DecimalSeparator>) -> Result<Option<f64>, &'static str> {
    let text = text.trim();
    if decimal != Some(DecimalSeparator::Comma)
        && let Some(number) = finite(text)
    {
        return Ok(Some(number));
    }
    if MISSING.iter().any(|missing| text.eq_ignore_ascii_case(missing)) {
        return Ok(None);
    }
    let (mark, group) = match decimal {
        Some(DecimalSeparator::Comma) => (',', '.'),
        None if text.contains(',') => return Err("has a comma; say what it means with files.decimal"),
        _ => ('.', ','),
    };
    let (whole, fraction) = text.split_once(mark).unwrap_or((text, ""));
    let groups: Vec<_> = whole.split(|letter| letter == group || GROUPING.contains(&letter)).collect();
    let joined = groups.concat().replace('−', "-") + if fraction.is_empty() { "" } else { "." } + fraction;
    let regular = groups[1..].iter().all(|digits| digits.len() == 3);
    finite(&joined).filter(|_| regular).map(Some).ok_or("is not a number")
}

fn finite(text: &str) -> Option<f64> {
    text.parse().ok().filter(|number: &f64| number.is_finite())
}

/// The decimal mark that most of the cells prove. `1,234` alone proves nothing.
pub fn detect<'a>(cells: impl Iterator<Item = &'a str>) -> Option<DecimalSeparator> {
    let fits = |cell: &str, decimal| i64::from(parse(cell, Some(decimal)).is_ok());
    let votes: i64 = cells.map(|cell| fits(cell, DecimalSeparator::Comma) - fits(cell, DecimalSeparator::Point)).sum();
    (votes != 0).then_some(if votes > 0 { DecimalSeparator::Comma } else { DecimalSeparator::Point })
}

#[cfg(test)]
mod tests {
    use super::{DecimalSeparator::*, *};

    #[test]
    fn reads_marks_and_groups() {
        let cases =
            [("1234.5", Point), ("1,234.5", Point), ("1'234.5", Point), ("1.234,5", Comma), ("1\u{a0}234,50", Comma)];
        for (text, decimal) in cases {
            assert_eq!(parse(text, Some(decimal)), Ok(Some(1234.5)), "{text}");
        }
        assert_eq!(parse("−3,5", Some(Comma)), Ok(Some(-3.5)));
        assert_eq!(parse(" N/A ", None), Ok(None));
    }

    #[test]
    fn never_guesses() {
        for (text, decimal) in
            [("71.5", Some(Comma)), ("71,5", Some(Point)), ("1,234", None), ("inf", None), ("7 1", None)]
        {
            assert!(parse(text, decimal).is_err(), "{text}");
        }
    }

    #[test]
    fn detects_the_mark_from_cells_that_prove_it() {
        assert_eq!(detect(["1,234", "71,5", "3"].into_iter()), Some(Comma));
        assert_eq!(detect(["1,234", "71.5"].into_iter()), Some(Point));
        assert_eq!(detect(["1,234", "3"].into_iter()), None);
    }
}
